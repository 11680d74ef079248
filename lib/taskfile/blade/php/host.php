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

(new Server(new Channel()))->start();
