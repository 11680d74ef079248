<?php

namespace Scotty;

/** Lines of JSON to and from Scotty, on descriptors that nothing the file prints can reach. */
final class Channel
{
    private $incoming;
    private $outgoing;
    private $printed;
    private $marker;

    public function __construct($incoming)
    {
        $this->incoming = $incoming;
        $this->outgoing = fopen('php://fd/4', 'w');
        $this->printed = fopen('php://fd/2', 'w');
        // These are sockets, which PHP would give up on after a minute, in the middle of a long task.
        foreach ([$this->incoming, $this->outgoing, $this->printed] as $stream) {
            stream_set_timeout($stream, 30 * 24 * 3600);
        }
        $token = $this->receive()['token'];
        $this->marker = "\x1f$token<\0sent\0\x1f$token>\0";
    }

    /** Null once Scotty has gone. */
    public function receive(): ?array
    {
        $line = fgets($this->incoming);

        return $line === false ? null : json_decode($line, true);
    }

    public function send(string $type, array $fields = []): void
    {
        $flags = JSON_INVALID_UTF8_SUBSTITUTE | JSON_PARTIAL_OUTPUT_ON_ERROR;
        @fwrite($this->outgoing, json_encode(['type' => $type] + $fields, $flags) . "\n");
        @fwrite($this->printed, $this->marker);
    }

    public function ask(string $type, array $fields): array
    {
        $this->send($type, $fields + ['places' => self::callers()]);

        return $this->receive() ?? exit(1);
    }

    /** The places that the current call has come through. */
    public static function callers(): array
    {
        return self::places(debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS));
    }

    /** The file and line of each frame that is not ours. Ours were all loaded by `php -r`. */
    public static function places(array $frames): array
    {
        $places = [];
        foreach ($frames as $frame) {
            if (isset($frame['file']) && strpos($frame['file'], 'Command line code') !== 0) {
                $places[] = [$frame['file'], $frame['line']];
            }
        }

        return $places;
    }
}
