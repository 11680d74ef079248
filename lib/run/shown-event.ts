import type { Host } from '../plan/hosts.ts';
import type { Failure, Origin, RunEvent, StepInfo } from './events.ts';
import type { Secrets } from './secrets.ts';

/**
 * Masks an event before a view gets it. Views sort and count by task names, host ids and fixed values such as `cause`,
 * so each case leaves those alone, and masks the fields that can hold a user's text.
 */
export function shownEvent(event: RunEvent, secrets: Secrets): RunEvent {
  if (secrets.isEmpty) return event;
  const shownHosts = (hosts: Host[]) => hosts.map((host) => secrets.maskHost(host));
  switch (event.type) {
    // Output was masked as it arrived, before it was cut into lines.
    case 'output':
    case 'partial':
      return { ...event, origin: shownOrigin(event.origin, secrets) };
    case 'raw':
    case 'roll-end':
    case 'terminal':
    case 'state':
      return event;
    case 'run-start': {
      const { type, targets, mode, failedAt, steps, hosts, ...values } = event;
      const shownSteps = steps.map((step) => shownStep(step, secrets));
      return { ...secrets.mask(values), type, targets, mode, failedAt, steps: shownSteps, hosts: shownHosts(hosts) };
    }
    case 'task-start': {
      const { type, step, hosts, ...values } = event;
      return { ...secrets.mask(values), type, step: shownStep(step, secrets), hosts: shownHosts(hosts) };
    }
    case 'wave-start':
      return { ...event, wave: { ...event.wave, hosts: shownHosts(event.wave.hosts) } };
    case 'left-out':
      return { ...event, hosts: shownHosts(event.hosts) };
    case 'host-start':
      return { ...event, host: secrets.maskHost(event.host) };
    case 'command':
      return { ...event, host: secrets.maskHost(event.host), command: secrets.mask(event.command) };
    case 'script': {
      const { type, task, host, ...values } = event;
      return { ...secrets.mask(values), type, task, host: secrets.maskHost(host) };
    }
    case 'transfer': {
      const { type, task, direction, host, ...values } = event;
      return { ...secrets.mask(values), type, task, direction, host: secrets.maskHost(host) };
    }
    case 'host-end': {
      const failure = event.failure && shownFailure(event.failure, secrets);
      return { ...event, host: secrets.maskHost(event.host), failure };
    }
    case 'task-end':
      return { ...event, step: shownStep(event.step, secrets) };
    case 'run-end': {
      // `resumeCommand` is made without secrets, and has to stay fit to type.
      const { type, failures, resumeCommand, ...values } = event;
      const shownFailures = failures.map((failure) => shownFailure(failure, secrets));
      return { ...secrets.mask(values), type, failures: shownFailures, resumeCommand };
    }
    case 'shared-script':
    case 'login-waiting':
    case 'warning':
      return { ...secrets.mask(event), type: event.type } as RunEvent;
  }
}

function shownOrigin(origin: Origin, secrets: Secrets): Origin {
  return { ...origin, host: secrets.maskHost(origin.host) };
}

function shownStep({ task, rescues, ...values }: StepInfo, secrets: Secrets): StepInfo {
  return { ...secrets.mask(values), task, rescues };
}

function shownFailure({ task, cause, others, host, ...values }: Failure, secrets: Secrets): Failure {
  return { ...secrets.mask(values), task, cause, others, host: host && secrets.maskHost(host) };
}
