import { setImmediate as nextTurn } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { importSource } from '../support/source.js';

const { parseSshLog, diagnose, defaultSeconds, JumpHost, jumpHostKey } = await importSource(
  ...['ssh-log', 'failure', 'time-limits', 'jump-hosts'].map((name) => `connection/login/${name}.ts`),
);

// Each log is the one before it, and what ssh writes next.
const DIALLING = 'OpenSSH_9.2p1 Debian-2\ndebug1: Connecting to web.example [192.0.2.1] port 22.\n';
const CONNECTED = `${DIALLING}debug1: Connection established.\n`;
const GREETED = `${CONNECTED}debug1: Remote protocol version 2.0, remote software version OpenSSH_10.0\n`;
const ACCEPTED = `${GREETED}Authenticated to web.example using "publickey".\ndebug1: Entering interactive session.\n`;
const STARTED = `${ACCEPTED}debug1: Sending command: bash -s\n`;

const through = (command) => `debug1: Executing proxy command: exec ${command}\n`;
const JUMPING = through("/usr/bin/ssh -W '[web]:22' gate");
const CLOSED = 'kex_exchange_identification: Connection closed by remote host\n';
const DENIED = 'me@web.example: Permission denied (publickey).\n';
const SHUT_OUT = `${CONNECTED}debug1: kex_exchange_identification: banner line 0: Not allowed at this time\n${CLOSED}`;

const failureOf = (log, { jumpLog, printed = '', wasKeptWaiting = false } = {}) =>
  diagnose(parseSshLog(log, jumpLog), printed, wasKeptWaiting);

test('the log tells how far a login has come, and which name has not answered', () => {
  const facts = ['', DIALLING, CONNECTED, GREETED, ACCEPTED, STARTED].map((log) => parseSshLog(log));
  assert.equal(
    facts.map(({ stage }) => stage),
    ['unknown', 'connecting', 'connecting', 'authenticating', 'authenticating', 'starting bash'],
  );
  assert.equal(
    facts.map(({ unansweredName }) => unansweredName),
    [undefined, 'web.example', undefined, undefined, undefined, undefined],
  );
});

test("messages are what ssh would have printed by itself, the jump host's first", () => {
  assert.is(parseSshLog(STARTED).messages, '');
  assert.is(parseSshLog(JUMPING + CLOSED, GREETED + DENIED).messages, DENIED + CLOSED);
});

test('only an ssh is a jump host, and a chain is passed when each of its logins is', () => {
  assert.is(parseSshLog(through('cloudflared access ssh --hostname web')).jump, undefined);
  const stages = ['', DIALLING, GREETED, ACCEPTED, JUMPING + ACCEPTED, JUMPING + ACCEPTED + ACCEPTED].map(
    (jumpLog) => parseSshLog(JUMPING, jumpLog).jump.stage,
  );
  assert.equal(stages, ['unknown', 'connecting', 'authenticating', 'passed', 'authenticating', 'passed']);
});

test('a master counts the sessions that share it, unless it has gone to the background', () => {
  const master = `${ACCEPTED}debug1: setting up multiplex master socket\n`;
  const joins = (number) => `debug1: channel ${number}: new mux-control [mux-control]\n`;
  const { isMaster, sharers } = parseSshLog(`${master}${joins(2)}${joins(4)}debug1: channel 2: free: mux-control\n`);
  assert.equal([isMaster, sharers], [true, 1]);
  assert.not.ok(parseSshLog(`${master}debug1: control_persist_detach: backgrounding master process\n`).isMaster);
});

test('only a connection that closed before any key was offered counts as dropped', () => {
  for (const [cause, log, more] of [
    ['dropped', CONNECTED + CLOSED],
    ['dropped', JUMPING + CLOSED, { jumpLog: CONNECTED + CLOSED }],
    ['dropped', JUMPING + CLOSED, { jumpLog: ACCEPTED }],
    ['other', GREETED + DENIED, { printed: CLOSED }],
    ['other', `${GREETED}Connection closed by 192.0.2.1 port 22\n`],
    ['other', `${DIALLING}ssh: connect to host web.example port 22: Connection refused\n`, { printed: CLOSED }],
    ['other', JUMPING + CLOSED, { jumpLog: GREETED + DENIED }],
    ['other', JUMPING + CLOSED, { jumpLog: `${GREETED}Connection closed by 192.0.2.1 port 22\n` }],
    ['other', JUMPING + CLOSED, { jumpLog: `${ACCEPTED}channel 0: open failed: connect failed\n` }],
    ['other', JUMPING + CLOSED, { jumpLog: '' }],
  ]) {
    assert.is(failureOf(log, more).cause, cause, log + JSON.stringify(more));
  }
});

test('causes that another try can mend are told apart', () => {
  const expired = `${GREETED}Connection closed by 192.0.2.1 port 22\n`;
  assert.is(failureOf(expired, { wasKeptWaiting: true }).cause, 'kept waiting');
  assert.is(failureOf(GREETED + DENIED, { wasKeptWaiting: true }).cause, 'other');
  const oldSsh = 'command-line: line 0: Bad configuration option: remotecommand';
  assert.is(failureOf('', { printed: oldSsh }).cause, 'old ssh');
  const asking = failureOf(through('gate') + CLOSED, { printed: 'gate: cannot open /dev/tty' });
  assert.equal([asking.cause, asking.mayNeedTerminal], ['needs terminal', true]);
  assert.not.ok(failureOf(through('gate') + CLOSED, { printed: 'sh: 1: exec: gate: not found' }).mayNeedTerminal);
});

test('being shut out is explained, and tried again, as a busy server says the same', () => {
  for (const failure of [failureOf(SHUT_OUT), failureOf(JUMPING + CLOSED, { jumpLog: SHUT_OUT })]) {
    assert.match(failure.reason, /Not allowed at this time.*failed logins/);
    assert.is(failure.cause, 'dropped');
  }
  assert.not.match(failureOf(GREETED + DENIED, { printed: 'Not allowed at this time' }).reason, 'failed logins');
});

test('a start-up file is blamed only if bash is there', () => {
  assert.match(failureOf(STARTED).reason, '.bashrc');
  assert.is(failureOf(STARTED, { printed: 'sh: bash: not found' }).reason, 'sh: bash: not found');
});

test("a login that may wait for a person gets ten minutes, and ssh's post-quantum warning is no sign of that", () => {
  const warning = `** WARNING: connection is not using a post-quantum key exchange algorithm.
** This session may be vulnerable to "store now, decrypt later" attacks.
** The server may need to be upgraded. See https://openssh.com/pq.html\n`;
  const link = 'To approve this login, visit https://login.example/a/1\n';
  for (const [seconds, log, printed, isAttended = false] of [
    [15, CONNECTED, '', true],
    [60, GREETED, ''],
    [600, GREETED, '', true],
    [60, STARTED, '', true],
    [600, through('gate'), 'Check your phone'],
    [15, JUMPING, 'Authorised users only'],
    [600, JUMPING, link],
    [15, JUMPING, warning],
    [15, through('sshpass ssh -W web:22 gate'), warning],
    [60, JUMPING + GREETED, warning],
    [600, JUMPING, warning + link],
  ]) {
    assert.is(defaultSeconds({ facts: parseSshLog(log), printed, isAttended }), seconds, log + printed);
  }
});

test('a jump host is known by its command, whichever host is behind it', () => {
  const forms = [
    (gate, host) => `ssh -l me -W '[${host}]:22' ${gate}`,
    (gate, host) => `ssh ${gate} -qW ${host}:22`,
    (gate, host) => `ssh ${gate} "exec /bin/nc -w 1 ${host} 22"`,
  ];
  for (const form of forms) {
    assert.is(jumpHostKey(form('gate', 'web1')), jumpHostKey(form('gate', 'web2')));
    assert.is.not(jumpHostKey(form('east-nc', 'web1')), jumpHostKey(form('west-nc', 'web1')));
  }
});

/** Starts three logins through a jump host. Gives those that it has let through, each with a way to end it. */
async function startLogins(jumpHost) {
  const tried = [];
  const attempt = (permit) => new Promise((end) => tried.push({ permit, end }));
  const results = Promise.all([1, 2, 3].map(() => jumpHost.logIn(attempt)));
  await nextTurn();
  return { tried, results };
}

test('the other logins start as soon as a jump host has accepted the first', async () => {
  const { tried } = await startLogins(new JumpHost());
  assert.is(tried.length, 1);
  tried[0].permit.onPassed({ isMaster: true });
  await nextTurn();
  assert.equal(
    tried.map(({ permit }) => permit.unshared),
    [false, true, true],
  );
});

test('a refusal is met twice at most, while a jump host that is down is tried after every task', async () => {
  for (const [stage, expected] of [
    ['authenticating', [1, 1, 0, 0]],
    ['connecting', [1, 1, 1, 1]],
  ]) {
    const jumpHost = new JumpHost();
    const failure = { reason: 'no', cause: 'other', jump: { stage } };
    for (const count of expected) {
      const { tried, results } = await startLogins(jumpHost);
      tried[0]?.end(failure);
      assert.equal(await results, [failure, failure, failure]);
      assert.is(tried.length, count);
      jumpHost.allowAnotherTrial();
    }
  }
});

test.run();
