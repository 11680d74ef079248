<?php

// The first code that PHP is sent, by php-process.ts. It has to parse on any PHP, to say that one is too old.

if (PHP_VERSION_ID < 70400) {
    exit('This is PHP ' . PHP_VERSION . ".\n");
}

// The next line holds the other files of this folder.
array_map(function ($source) {
    eval($source);
}, json_decode(fgets($GLOBALS['scottyInput'])));

(new Scotty\Worker(new Scotty\Channel($GLOBALS['scottyInput'])))->start();
