<?php

namespace Scotty;

/** The project's Composer packages, loaded only when the file needs something that it has not loaded itself. */
final class Packages
{
    // Envoy brings Laravel's helper functions along; here they can only come from the project's own packages.
    private const HELPER_CALL = '/(?<![\w>$:])(?<!function )((?:array|str|data)_\w+|\w+_(?:case|with)|throw_\w+|collect|str|tap|with|value|optional|blank|filled|head|last|now|retry|dd|dump)\(/';

    private $folders = [];

    public function lookIn(array $folders): void
    {
        $this->folders = $folders;
    }

    public function autoload(string $class): void
    {
        if ($this->load()) {
            spl_autoload_call($class);
        }
    }

    /** PHP has no autoloading for functions, so this looks ahead in the code. */
    public function provideFor(string $code): void
    {
        preg_match_all(self::HELPER_CALL, $code, $calls);
        foreach ($calls[1] as $name) {
            if (!function_exists($name) && strpos($code, "function $name") === false) {
                $this->load();
            }
        }
    }

    /** Only the first call does anything. */
    private function load(): bool
    {
        foreach (array_splice($this->folders, 0) as $folder) {
            if (@is_file("$folder/vendor/autoload.php")) {
                require_once "$folder/vendor/autoload.php";

                return true;
            }
        }

        return false;
    }
}
