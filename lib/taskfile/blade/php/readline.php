<?php

namespace Scotty;

/** A file's calls of readline come here, because PHP's own shows no prompt when its output is a pipe. */
function readline($prompt = '')
{
    fwrite(STDERR, (string) $prompt);
    $line = fgets(STDIN);

    return $line === false ? false : rtrim($line, "\r\n");
}
