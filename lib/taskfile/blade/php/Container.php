<?php

namespace Scotty;

/** What a compiled file's directives call as `$__container`. Real files call it too, so the names are Envoy's. */
final class Container extends EnvoyContainer
{
    /** The variables that the first file ended with. */
    public $variables = [];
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
        if (!@is_readable($file['path'])) {
            throw new Mistake("PHP may not read {$file['path']}");
        }
        $this->fileIds[$file['path']] = $file['id'];
        $own = ['__container' => $this, '__dir' => dirname($file['path']), '__path' => $file['path']];
        $blanks = array_diff_key($file['blanks'], ['this' => 1, 'GLOBALS' => 1, '__variables' => 1]);
        $code = '<?php $__container->hasStarted = true; ?>' . "\0\0" . base64_decode($file['code']);
        $this->packages->provideFor($code);

        return $this->includeWith(CompiledFile::url($file['path'], $code), $own + $variables + $blanks);
    }

    public function import($name, ...$variables): void
    {
        $file = $this->channel->ask('import', ['name' => (string) $name]);
        $this->load($file, array_merge(...array_reverse($variables)));
    }

    public function servers($servers = null): void
    {
        if (!is_array($servers)) {
            throw new Mistake(
                '@servers needs an array, but was given ' . self::describe($servers),
                "Write @servers(['web' => 'user@host']). If the array is in a variable, set it in a @setup above this line."
            );
        }
        $this->hostsByServer = $servers;
        $this->servers = [];
        $place = $this->place();
        foreach ($servers as $name => $hosts) {
            $this->servers[] = ['name' => (string) $name, 'addresses' => self::texts([$hosts]), 'place' => $place];
        }
    }

    public function startTask($name, $options = []): void
    {
        $this->begin('task', $name, self::checkOptions('task', $options) + ['on' => array_keys($this->hostsByServer)]);
    }

    public function startMacro($name, $options = []): void
    {
        $this->begin('story', $name, self::checkOptions('story', $options));
    }

    public function endTask(): void
    {
        $block = array_pop($this->open);
        if ($block) {
            $output = (string) ob_get_clean();
            $this->remember($block['kind'], $block['name'], $block['options'], $output);
            $this->blocks[] = self::asData($block, base64_encode($output));
        }
    }

    public function endMacro(): void
    {
        $this->endTask();
    }

    public function notifications($task): Notifications
    {
        return new Notifications($this->channel, $task);
    }

    /** What rendered.ts reads. */
    public function rendered(): array
    {
        $unclosed = array_map(function ($block) {
            return self::asData($block, null);
        }, $this->open);

        return [
            'servers' => $this->servers,
            'blocks' => array_merge($this->blocks, $unclosed),
            'hooks' => array_column($this->hooks, 'kind'),
            'variables' => (object) ($this->hooks ? array_filter($this->variables, [self::class, 'isPlain']) : []),
            'included' => array_values(array_diff(get_included_files(), array_keys($this->fileIds))),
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
        $this->open[] = ['kind' => $kind, 'name' => (string) $name, 'options' => $options, 'place' => $this->place()];
        ob_start();
    }

    /** The line of a Blade file that the current call comes from. */
    private function place(): array
    {
        foreach (Channel::callers() as [$path, $line]) {
            if (isset($this->fileIds[$path])) {
                return [$this->fileIds[$path], $line];
            }
        }

        return [0, 1];
    }

    private static function asData(array $block, ?string $output): array
    {
        $options = $block['options'];
        if (array_key_exists('on', $options)) {
            $options['on'] = self::texts((array) $options['on']);
        }

        return ['options' => (object) $options, 'output' => $output] + $block;
    }

    private static function checkOptions(string $directive, $options): array
    {
        if (!is_array($options)) {
            throw new Mistake(
                "@$directive needs an array of options, but was given " . self::describe($options),
                "Write @$directive('name', ['on' => 'web'])."
            );
        }

        return $options;
    }

    private static function describe($value): string
    {
        return $value === null ? 'null' : 'a value of the type ' . gettype($value);
    }

    /** Whether a value comes back from JSON as it is. */
    private static function isPlain($value): bool
    {
        return !is_object($value) && json_decode((string) json_encode($value), true) === $value;
    }
}
