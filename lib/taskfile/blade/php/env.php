<?php

if (!function_exists('env')) {
    /** As in Laravel: the words true, false, null and empty are values, and Dotenv's variables count. */
    function env($key, $default = null)
    {
        $value = $_ENV[$key] ?? $_SERVER[$key] ?? getenv((string) $key);
        if ($value === false) {
            return $default instanceof Closure ? $default() : $default;
        }
        if (!is_string($value)) {
            return $value;
        }
        $words = ['true' => true, 'false' => false, 'null' => null, 'empty' => ''];
        $word = preg_replace('/^\((.*)\)$/', '$1', strtolower($value));

        return array_key_exists($word, $words) ? $words[$word] : preg_replace('/^([\'"])(.*)\1$/s', '$2', $value);
    }
}
