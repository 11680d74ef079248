<?php

namespace Scotty;

/**
 * Lets PHP include a Blade file and read its compiled code instead. Nothing is written anywhere, and __DIR__, __FILE__
 * and the place of every error are the Blade file's own.
 */
final class CompiledFile extends \php_user_filter
{
    private static $code;

    /** What to include in order to run $code as the file at $path. */
    public static function url(string $path, string $code): string
    {
        if (!in_array('scotty.compiled', stream_get_filters(), true)) {
            stream_filter_register('scotty.compiled', self::class);
        }
        self::$code = $code;

        return "php://filter/read=scotty.compiled/resource=$path";
    }

    public function filter($in, $out, &$consumed, $closing): int
    {
        while ($bucket = stream_bucket_make_writeable($in)) {
            $consumed += strlen($bucket->data);
            $bucket->data = self::$code;
            self::$code = '';
            stream_bucket_append($out, $bucket);
        }

        return PSFS_PASS_ON;
    }
}
