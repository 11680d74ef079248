<?php

namespace Scotty;

/** What a compiled file calls as `$__container`. Real files call it too, so the names are those it has in Envoy. */
final class Container
{
    /** The variables that the first file ended with. */
    public $variables = [];
    public $hooks = [];
    public $hasStarted = false;

    private $channel;
    private $packages;
    private $fileIds = [];
    private $servers = [];
    private $blocks = [];
    private $open = [];

    public function __construct(Channel $channel, Packages $packages)
    {
        $this->packages = $packages;
        $this->channel = $channel;
    }

    /** Runs a compiled file with these variables, and gives those that it ends with. */
    public function load(array $file, array $variables): array
    {
        $this->fileIds[$file['path']] = $file['id'];
        $own = ['__container' => $this, '__dir' => dirname($file['path']), '__path' => $file['path']];
        $blanks = array_diff_key($file['blanks'], ['this' => 1, 'GLOBALS' => 1, '__variables' => 1]);
        $code = '<?php $__container->hasStarted = true; ?>' . "\0\0" . base64_decode($file['code']);
        $this->packages->provideFor($code);

        return $this->includeWith(CompiledFile::url($file['path'], $code), $own + $variables + $blanks);
    }

    public function import($name, ...$variables): void
    {
        $this->load($this->channel->ask('import', ['name' => (string) $name]), array_merge(...array_reverse($variables)));
    }

    public function servers(array $servers): void
    {
        $this->servers = [];
        foreach ($servers as $name => $hosts) {
            $this->servers[$name] = ['name' => (string) $name, 'addresses' => self::texts([$hosts]), 'place' => $this->place()];
        }
    }

    public function getServer($name)
    {
        $addresses = $this->servers[$name]['addresses'] ?? [null];

        return count($addresses) === 1 ? $addresses[0] : $addresses;
    }

    public function startTask($name, array $options = []): void
    {
        $this->begin('task', $name, $options + ['on' => array_keys($this->servers)]);
    }

    public function startMacro($name, array $options = []): void
    {
        $this->begin('story', $name, $options);
    }

    public function endTask(): void
    {
        if ($this->open) {
            $this->blocks[] = array_pop($this->open) + ['output' => base64_encode((string) ob_get_clean())];
        }
    }

    public function endMacro(): void
    {
        $this->endTask();
    }

    public function hook(string $kind, array $variables, \Closure $body): void
    {
        $this->hooks[] = ['kind' => $kind, 'variables' => $variables, 'body' => $body];
    }

    public function notify(string $service, $task, array $values): void
    {
        $plain = array_map(function ($value) {
            return is_object($value) && method_exists($value, '__toString') ? (string) $value : $value;
        }, $values);
        $this->channel->ask('notify', ['service' => $service, 'task' => is_string($task) ? $task : null, 'values' => $plain]);
    }

    /** What rendered.ts reads. */
    public function rendered(): array
    {
        $unclosed = array_map(function ($block) {
            return $block + ['output' => null];
        }, $this->open);

        return [
            'servers' => array_values($this->servers),
            'blocks' => array_merge($this->blocks, $unclosed),
            'hooks' => array_column($this->hooks, 'kind'),
            'variables' => (object) ($this->hooks ? array_filter($this->variables, [self::class, 'isPlain']) : []),
            'included' => array_values(array_filter(get_included_files(), function ($path) {
                return dirname($path) !== __DIR__;
            })),
        ];
    }

    /** The file's scope holds its own variables and none of ours. */
    private function includeWith(): array
    {
        extract(func_get_arg(1));
        include func_get_arg(0);

        return get_defined_vars();
    }

    private function begin(string $kind, $name, array $options): void
    {
        if (array_key_exists('on', $options)) {
            $options['on'] = self::texts((array) $options['on']);
        }
        $this->open[] = ['kind' => $kind, 'name' => (string) $name, 'options' => (object) $options, 'place' => $this->place()];
        ob_start();
    }

    /** The line of a Blade file that the current call comes from. */
    private function place(): array
    {
        foreach (Channel::places(debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS)) as [$path, $line]) {
            if (isset($this->fileIds[$path])) {
                return [$this->fileIds[$path], $line];
            }
        }

        return [0, 1];
    }

    private static function texts(iterable $values): array
    {
        $texts = [];
        foreach ($values as $value) {
            array_push($texts, ...(is_iterable($value) ? self::texts($value) : [(string) $value]));
        }

        return $texts;
    }

    /** Whether a value comes back from JSON as it is. */
    private static function isPlain($value): bool
    {
        return !is_object($value) && json_decode((string) json_encode($value), true) === $value;
    }
}
