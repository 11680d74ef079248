<?php

namespace Scotty;

/** Something wrong in a Blade file, with what to do about it. */
final class Mistake extends \Exception
{
    public $hint;

    public function __construct(string $message, ?string $hint = null)
    {
        parent::__construct($message);
        $this->hint = $hint;
    }
}
