<?php

namespace Scotty;

/** Carries out Scotty's orders, and reports however each one ends: well, by an error, or by `exit`. */
final class Worker
{
    private const FATAL = E_ERROR | E_PARSE | E_CORE_ERROR | E_COMPILE_ERROR | E_USER_ERROR;

    /** Where the file last called `exit`. */
    private static $exitPlaces = [];

    private $channel;
    private $container;
    private $restored = [];
    private $packages;
    private $isBusy = false;

    public function __construct(Channel $channel)
    {
        $this->channel = $channel;
        $this->packages = new Packages();
        $this->container = new Container($channel, $this->packages);
    }

    public function start(): void
    {
        error_reporting(E_ALL);
        set_error_handler([$this, 'warn'], E_WARNING | E_USER_WARNING | E_NOTICE | E_USER_NOTICE);
        spl_autoload_register([$this->packages, 'autoload']);
        register_shutdown_function([$this, 'afterExit']);
        $this->channel->send('started', ['openBasedir' => (string) ini_get('open_basedir')]);
        $this->serve();
    }

    public function warn(int $level, string $message, string $file, int $line): bool
    {
        if (!(error_reporting() & $level)) {
            return false;
        }
        $frames = array_merge([['file' => $file, 'line' => $line]], debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS));
        $this->channel->send('warning', ['message' => $message, 'places' => Channel::places($frames)]);

        return true;
    }

    /** The argument of each `exit` in a Blade file passes through here: see inline-php.ts. */
    public static function exiting($status = 0)
    {
        self::$exitPlaces = Channel::callers();

        return $status;
    }

    /** PHP still runs this after `exit` or a fatal error, so the remaining hooks can be served from here. */
    public function afterExit(): void
    {
        if (!$this->isBusy) {
            return;
        }
        ini_set('memory_limit', '-1');
        $error = error_get_last();
        $output = self::takeOutput();
        if ($error && $error['type'] & self::FATAL) {
            $this->channel->send('error', ['message' => $error['message'], 'places' => Channel::places([$error])]);
        } else {
            $this->channel->send('exited', ['output' => base64_encode($output), 'places' => self::$exitPlaces]);
        }
        $this->serve();
    }

    private function serve(): void
    {
        $this->isBusy = false;
        while ($order = $this->channel->receive()) {
            $this->isBusy = true;
            self::$exitPlaces = [];
            try {
                if ($order['order'] === 'render') {
                    $this->render($order);
                } else {
                    $this->runHook($order);
                }
            } catch (\Throwable $error) {
                $this->report($error);
            }
            $this->isBusy = false;
        }
    }

    private function report(\Throwable $error): void
    {
        self::takeOutput();
        $frames = array_merge([['file' => $error->getFile(), 'line' => $error->getLine()]], $error->getTrace());
        $this->channel->send('error', [
            'message' => ($error instanceof \Error ? 'PHP: ' : '') . ($error->getMessage() ?: get_class($error)),
            'hint' => $error instanceof Mistake ? $error->hint : null,
            'places' => Channel::places($frames),
            'isSyntax' => !$this->container->hasStarted,
        ]);
    }

    private function render(array $order): void
    {
        $this->restored = $order['restored'];
        $this->packages->lookIn([dirname($order['file']['path']), getcwd()]);
        $_SERVER['argv'] = $order['argv'];
        $_SERVER['argc'] = count($order['argv']);
        ob_start();
        $this->container->variables = $this->container->load($order['file'], $order['variables']);
        self::takeOutput();
        $this->channel->send('rendered', $this->container->rendered());
    }

    private function runHook(array $order): void
    {
        $hook = $this->container->hooks[$order['index']];
        $final = $this->container->variables;
        $variables = $hook['variables'];
        foreach ($final as $name => $value) {
            // A hook keeps what a loop around it had set, and also sees what was only set below it.
            if (!isset($variables[$name]) || $variables[$name] === $value) {
                $variables[$name] = array_key_exists($name, $this->restored) ? $this->restored[$name] : $value;
            }
        }
        $isOfOneTask = !in_array($hook['kind'], ['success', 'finished'], true);
        $variables['task'] = $isOfOneTask ? $order['task'] : $variables['task'] ?? $variables['__task'];
        if ($hook['kind'] === 'finished' || !isset($variables['exitCode'])) {
            $variables['exitCode'] = $order['exitCode'];
        }
        $hook['body']($variables);
        echo self::takeOutput();
        $this->channel->send('done');
    }

    private static function takeOutput(): string
    {
        $output = '';
        while (ob_get_level() > 0 && ($buffer = ob_get_clean()) !== false) {
            $output = $buffer . $output;
        }

        return $output;
    }
}
