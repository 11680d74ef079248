import { spawn } from 'node:child_process';
import { asRoot, runAsRoot, WWW_ID } from './accounts.js';
import { tool, until, unusedPort } from './tools.js';

const OPCACHE = ['opcache.enable=1', 'opcache.validate_timestamps=0', 'opcache.file_update_protection=0'];

/**
 * nginx and PHP-FPM for `site/current/public`, set up as docs/laravel.md says. PHP runs as the user `www`, with an
 * OPcache that never looks at a file again. Gives the address.
 */
export async function startWebServer(p) {
  const port = await unusedPort();
  const temps = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path %ROOT/${name};`);
  p.write(
    '../nginx.conf',
    `
    daemon off; pid %ROOT/nginx.pid;
    events {}
    http {
      access_log off; ${temps.join(' ')}
      server {
        listen 127.0.0.1:${port};
        root %DIR/site/current/public;
        location / { try_files $uri /index.php?$query_string; }
        location = /index.php {
          include /etc/nginx/fastcgi_params;
          fastcgi_pass unix:%ROOT/fpm.sock;
          fastcgi_param SCRIPT_FILENAME $realpath_root$fastcgi_script_name;
        }
      }
    }`,
  );
  p.write(
    '../fpm.conf',
    `
    [global]
    error_log = %ROOT/fpm.log
    pid = %ROOT/fpm.pid
    [www]
    user = ${WWW_ID}
    group = ${WWW_ID}
    listen = %ROOT/fpm.sock
    listen.mode = 0666
    pm = static
    pm.max_children = 2`,
  );
  const servers = {
    fpm: [tool('php-fpm'), '-F', '-y', p.path('../fpm.conf'), ...OPCACHE.flatMap((setting) => ['-d', setting])],
    nginx: [tool('nginx'), '-p', p.root, '-e', p.path('../nginx.log'), '-c', p.path('../nginx.conf')],
  };
  for (const [name, words] of Object.entries(servers)) {
    const [command, ...rest] = asRoot(...words);
    spawn(command, rest, { stdio: 'ignore' });
    const pid = await p.appears(`../${name}.pid`);
    p.keep({ stop: () => runAsRoot('kill', pid) });
  }
  const url = `http://127.0.0.1:${port}/`;
  await until(() => fetch(url).then(Boolean, () => false));
  return url;
}

/** Requests a page without pause from two clients for as long as `work` takes. Gives each answer, or what went wrong. */
export async function answersDuring(url, work) {
  const answers = [];
  let isDone = false;
  const client = async () => {
    while (!isDone) {
      answers.push(await answerOf(url));
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
  };
  const clients = [client(), client()];
  try {
    await work();
  } finally {
    isDone = true;
    await Promise.all(clients);
  }
  return answers;
}

/** As in `200 Hello`. */
export function answerOf(url, options) {
  return fetch(url, options).then(
    async (response) => `${response.status} ${await response.text()}`,
    (error) => `${error.cause ?? error}`,
  );
}
