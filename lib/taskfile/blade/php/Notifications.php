<?php

namespace Scotty;

/** The notification directives. Their parameters have Envoy's names, which a file may use as named arguments. */
final class Notifications
{
    private $channel;
    private $task;

    public function __construct(Channel $channel, $task)
    {
        $this->channel = $channel;
        $this->task = is_string($task) ? $task : null;
    }

    public function slack($hook = null, $channel = null, $message = null, $options = []): void
    {
        $this->send('slack', [$hook, $channel, $message, $options]);
    }

    public function discord($hook = null, $message = null, $options = []): void
    {
        $this->send('discord', [$hook, $message, $options]);
    }

    public function telegram($token = null, $chat = null, $message = null, $options = []): void
    {
        $this->send('telegram', [$token, $chat, $message, $options]);
    }

    public function microsoftTeams($hook = null, $message = null, $theme = null, $options = []): void
    {
        $this->send('microsoftTeams', [$hook, $message, $theme, $options]);
    }

    private function send(string $service, array $arguments): void
    {
        $values = array_map(function ($value) {
            return is_object($value) && method_exists($value, '__toString') ? (string) $value : $value;
        }, $arguments);
        $this->channel->ask('notify', ['service' => $service, 'task' => $this->task, 'values' => $values]);
    }
}
