// A control for one task on 100 hosts, with the processes of Scotty's design and none of its code: it logs in to every
// host first, and then starts one fresh bash on each, under a subshell that outlives it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';

const [logins, queue] = [[], Array.from({ length: 100 }, (_, index) => `far${index}`)];

async function say(login, line) {
  login.stdin.write(`${line}\n`);
  await once(login.stdout, 'data');
}

async function logInToTheNext() {
  while (queue.length > 0) {
    const login = spawn('ssh', ['-T', queue.pop(), 'bash', '-s']);
    logins.push(login);
    await say(login, 'echo ready');
  }
}

await Promise.all(Array.from({ length: 32 }, logInToTheNext));
await Promise.all(logins.map((login) => say(login, '(bash -c "echo hello"; :)')));
for (const login of logins) login.kill('SIGHUP');
