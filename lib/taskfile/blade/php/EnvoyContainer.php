<?php

namespace Scotty;

/** What files and packages ask of `$__container` beyond the directives, under the names that it has in Envoy. */
abstract class EnvoyContainer
{
    public $hooks = [];

    /** Each server's hosts, as the file gave them. */
    protected $hostsByServer = [];

    private $scripts = [];
    private $taskOptions = [];
    private $storySteps = [];
    private $storyOptions = [];

    public function getServer($name)
    {
        return $this->hostsByServer[$name] ?? null;
    }

    public function hasOneServer(): bool
    {
        return count($this->hostsByServer) === 1;
    }

    public function getFirstServer()
    {
        return reset($this->hostsByServer);
    }

    public function getTask($name, array $storyOptions = []): object
    {
        if (!isset($this->scripts[$name])) {
            throw new Mistake("The task $name is not defined", 'getTask() knows only the tasks above the call.');
        }
        $options = array_merge($this->taskOptions[$name], $storyOptions);
        $hosts = array_map([$this, 'hostsOf'], self::texts((array) $options['on']));
        // In the order of the arguments that Envoy's class takes.
        $fields = [
            'hosts' => self::texts($hosts),
            'user' => $options['as'] ?? null,
            'script' => $this->scriptOf($name),
            'parallel' => $options['parallel'] ?? false,
            'confirm' => $options['confirm'] ?? null,
        ];

        // A package may hand the task to Envoy's own runner, which takes no other class.
        return class_exists(\Laravel\Envoy\Task::class)
            ? new \Laravel\Envoy\Task(...array_values($fields))
            : (object) $fields;
    }

    /** Each task's script, by its name. */
    public function getTasks(): array
    {
        $names = array_keys($this->scripts);

        return array_combine($names, array_map([$this, 'scriptOf'], $names));
    }

    public function getTaskOptions($name): array
    {
        return $this->taskOptions[$name] ?? [];
    }

    public function getMacros(): array
    {
        return $this->storySteps;
    }

    public function getMacro($name): ?array
    {
        return $this->storySteps[$name] ?? null;
    }

    public function getMacroOptions($name): array
    {
        return $this->storyOptions[$name] ?? [];
    }

    /** Envoy stores the value, and never reads it. */
    public function share($name, $value): void
    {
    }

    public function before(\Closure $callback): void
    {
        $this->addCallback('before', $callback, ['task']);
    }

    public function after(\Closure $callback): void
    {
        $this->addCallback('after', $callback, ['task']);
    }

    public function error(\Closure $callback): void
    {
        $this->addCallback('error', $callback, ['task']);
    }

    public function success(\Closure $callback): void
    {
        $this->addCallback('success', $callback, []);
    }

    public function finished(\Closure $callback): void
    {
        $this->addCallback('finished', $callback, ['exitCode']);
    }

    /** `$body` is called with an array of the variables that it should see. */
    public function hook(string $kind, array $variables, \Closure $body): void
    {
        $this->hooks[] = ['kind' => $kind, 'variables' => $variables, 'body' => $body];
    }

    /** Keeps a task or story that has just ended, without the marks that compile.ts put in its text. */
    protected function remember(string $kind, string $name, array $options, string $markedText): void
    {
        $text = trim(preg_replace('/\x00(?:\d+:\d+)?\x00/', '', $markedText));
        $lines = array_map('trim', explode("\n", $text));
        if ($kind === 'story') {
            $this->storySteps[$name] = array_values(array_filter($lines, 'strlen'));
            $this->storyOptions[$name] = $options;
        } else {
            $this->scripts[$name] = str_replace('@parent', $this->scripts[$name] ?? '@parent', implode("\n", $lines));
            $this->taskOptions[$name] = $options + ['as' => null];
        }
    }

    /** Nested lists as one list of strings. */
    protected static function texts(iterable $values): array
    {
        $texts = [];
        foreach ($values as $value) {
            array_push($texts, ...(is_iterable($value) ? self::texts($value) : [(string) $value]));
        }

        return $texts;
    }

    private function hostsOf(string $server)
    {
        if (!array_key_exists($server, $this->hostsByServer)) {
            throw new Mistake("The server $server is not defined", 'getTask() knows only the @servers above the call.');
        }

        return $this->hostsByServer[$server];
    }

    /** An `@run` that cannot be filled in yet stays, for definitions.ts to fill in or refuse. */
    private function scriptOf($name, array $callers = []): string
    {
        $callers[] = (string) $name;

        return preg_replace_callback('/@run\(\s*([\'"])(.*?)\1\s*\)/', function ($match) use ($callers) {
            $canBeFilled = isset($this->scripts[$match[2]]) && !in_array($match[2], $callers, true);

            return $canBeFilled ? $this->scriptOf($match[2], $callers) : $match[0];
        }, $this->scripts[$name]);
    }

    private function addCallback(string $kind, \Closure $callback, array $argumentNames): void
    {
        $this->hook($kind, [], function (array $variables) use ($callback, $argumentNames) {
            $callback(...array_values(array_intersect_key($variables, array_flip($argumentNames))));
        });
    }
}
