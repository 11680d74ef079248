// sudo gives its command a terminal of its own (use_pty), and each version hands the keyboard over differently.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { scenario } from './support/project.js';
import { isAlive, until } from './support/tools.js';

const OPENERS = [
  'sudo su -',
  'sudo su - www',
  'sudo -iu www',
  'sudo -s',
  'sudo -u www sh',
  'sudo -u www zsh -f',
  'sudo su -s /bin/sh www',
  'sudo su -\nsudo -iu www',
];

for (const pty of ['use_pty', '!use_pty']) {
  scenario(
    `after sudo, a tty task has a line editor and Ctrl+C, with ${pty}`,
    async (p) => {
      for (const [index, opener] of OPENERS.entries()) {
        // The pause lets anything that would spoil the terminal's modes happen first.
        const ask = `sleep 0.5; printf 'Word? '; read -r word; echo "$word" >> %TRACE`;
        const wait = `sh -c 'echo $$ > %DIR/pid${index}; exec sleep 60'`;
        p.file(`# @servers web=web\n# @task on:web tty\nt() {\n${opener}\n${ask}\n${wait}\necho late >> %TRACE\n}`);
        const terminal = p.terminal('scotty run t');
        await terminal.shows('Word?');
        terminal.keys('typo', 'BSpace', 'ed', 'Enter');
        const pid = await p.appears(`pid${index}`);
        terminal.keys('C-c');
        await terminal.exits(130);
        await until(() => !isAlive(pid));
        assert.equal(p.takeTrace(), ['typed'], opener);
        assert.not.match(terminal.screen(), /Stopped|__scotty/, terminal.screen());
      }
    },
    { ordinary: { sudoers: [`Defaults ${pty}`, 'deploy ALL=(ALL) NOPASSWD: ALL'] } },
  );
}

test.run();
