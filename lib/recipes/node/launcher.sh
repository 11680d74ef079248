# shellcheck shell=bash
# --- The script that pm2 runs in place of the app's own.

_node_write_launcher() {
    mkdir -p "$1/workers"
    if ! _node_launcher | cmp -s - "$1/launcher.cjs"; then
        _node_launcher >"$1/launcher.new"
        mv -f "$1/launcher.new" "$1/launcher.cjs"
    fi
}

_node_launcher() {
    cat <<'JAVASCRIPT'
// Written by Scotty. Runs the live release with its .env, and lets it finish its requests before it stops.
const fs = require('fs');
const net = require('net');
const path = require('path');

const IDLE_GRACE_MS = 1000;
const DRAIN_LIMIT_MS = 20000;

const workers = path.join(__dirname, 'workers');
const report = path.join(workers, `${process.env.name}.${process.pid}`);
const { listen, close } = net.Server.prototype;
const servers = new Set();

// A full disk must not keep the app from starting again.
function append(file, text) {
  try {
    fs.appendFileSync(file, text);
  } catch {}
}

function tell(line) {
  append(report, line);
}

// pm2 writes its log in the background, and so loses the last words of an app that crashes.
function logErrorsAtOnce() {
  const log = path.join(__dirname, 'app.log');
  const { write } = process.stderr;
  process.stderr.write = function (text, ...rest) {
    append(log, text);
    return write.call(this, text, ...rest);
  };
  const note = (error) => append(log, `${require('util').inspect(error)}\n`);
  process.on('uncaughtExceptionMonitor', note);
  // pm2 listens for these, and so keeps them from being uncaught.
  process.on('unhandledRejection', note);
}

function loadEnv() {
  const text = fs.existsSync('.env') ? fs.readFileSync('.env', 'utf8').replace(/^\ufeff|\r/g, '') : '';
  const entry = /^[ \t]*(?:export[ \t]+)?([\w.]+)[ \t]*=[ \t]*(?:"((?:\\.|[^"\\])*)"|'([^']*)'|(.*))/gm;
  for (const [, name, doubleQuoted, singleQuoted, bare] of text.matchAll(entry)) {
    if (doubleQuoted !== undefined) process.env[name] = doubleQuoted.replace(/\\n/g, '\n').replace(/\\"/g, '"');
    else if (singleQuoted !== undefined) process.env[name] = singleQuoted;
    else process.env[name] = bare.replace(/(^|\s)#.*/, '').trim();
  }
  process.env.NODE_ENV = process.env.NODE_ENV || 'production';
}

function isOurPort(port) {
  return fs.readdirSync(workers).some((name) => {
    try {
      process.kill(Number(name.split('.').pop()), 0);
      return fs.readFileSync(path.join(workers, name), 'utf8').includes(`port ${port}\n`);
    } catch {
      return false;
    }
  });
}

// pm2 lets any two apps share a port, and gives each of them half of the requests.
function whenPortIsFree(port, host, next) {
  const probe = net.connect(port, !host || host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host);
  const claim = () => {
    probe.destroy();
    tell(`port ${port}\n`);
    next();
  };
  probe.on('error', claim);
  probe.on('connect', () => {
    if (!isOurPort(port)) throw new Error(`Another app is listening on port ${port}. Give this one a PORT of its own in .env.`);
    claim();
  });
}

function watchServers() {
  net.Server.prototype.listen = function (...args) {
    const options = typeof args[0] === 'object' && args[0] ? args[0] : { port: args[0], host: args[1] };
    const port = Number(options.port);
    const host = typeof options.host === 'string' ? options.host : undefined;
    servers.add(this);
    this.once('listening', () => tell('listening\n'));
    if (!(port > 0)) return listen.apply(this, args);
    whenPortIsFree(port, host, () => listen.apply(this, args));
    return this;
  };
}

// To close a kept-alive connection at once would lose a request that is on its way. So its next answer closes it.
function drain(server) {
  server.prependListener('request', (request, response) => response.setHeader('Connection', 'close'));
  setTimeout(() => setInterval(() => server.closeIdleConnections && server.closeIdleConnections(), 100), IDLE_GRACE_MS);
  return new Promise((resolve) => close.call(server, resolve));
}

async function stopGently() {
  const limit = new Promise((resolve) => setTimeout(resolve, DRAIN_LIMIT_MS));
  await Promise.race([Promise.all([...servers].map(drain)), limit]);
  // The signal that pm2 would have sent, for an app that cleans up on it.
  process.kill(process.pid, 'SIGINT');
}

tell('started\n');
const [script, ...args] = process.argv.slice(2);
process.chdir(fs.realpathSync(path.join(__dirname, '..', 'current')));
process.env.PWD = process.cwd();
logErrorsAtOnce();
loadEnv();
watchServers();
process.on('message', (message) => message === 'shutdown' && stopGently());
process.argv = [process.argv[0], path.resolve(script), ...args];
// Not from within pm2's own call, which would take an error of the app's for its own.
setImmediate(() => require('module').runMain());
JAVASCRIPT
}
