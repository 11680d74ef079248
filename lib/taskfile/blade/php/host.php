<?php

// Evaluates a compiled Blade file for Scotty, then waits to run its hooks. evaluator.ts is the other end.

namespace Scotty;

if (PHP_VERSION_ID < 70400) {
    exit('This is PHP ' . PHP_VERSION . ".\n");
}

require __DIR__ . '/Channel.php';
require __DIR__ . '/CompiledFile.php';
require __DIR__ . '/Container.php';
require __DIR__ . '/Packages.php';
require __DIR__ . '/Server.php';
require __DIR__ . '/env.php';

/** A file's calls of readline come here, because PHP's own shows no prompt when its output is a pipe. */
function readline($prompt = '')
{
    fwrite(STDERR, (string) $prompt);
    $line = fgets(STDIN);

    return $line === false ? false : rtrim($line, "\r\n");
}

(new Server(new Channel()))->start();
