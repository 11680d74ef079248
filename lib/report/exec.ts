import type { Reporter } from '../run/events.ts';
import { describeCounts } from './counts.ts';
import { showFailures } from './failure.ts';
import { Interruptions } from './interruptions.ts';
import { output } from './output.ts';
import { labelLines } from './plain.ts';
import { showProblem } from './problem.ts';
import { ResultGroups } from './result-groups.ts';
import { RunText } from './run-text.ts';
import { styleFor } from './style.ts';

/**
 * The view of `exec`: stdout has nothing but the hosts' own lines, and what they wrote to stderr stays there.
 * With `isGrouped`, the lines wait for the end, and each distinct result is printed once.
 */
export function execView(isGrouped: boolean): Reporter {
  const text = new RunText(styleFor('stdout'));
  const groups = isGrouped ? new ResultGroups() : undefined;
  const interruptions = new Interruptions();
  return (event) => {
    groups?.note(event);
    interruptions.note(event);
    switch (event.type) {
      case 'run-start':
        return void text.describe(event);
      case 'raw':
        return output.writeUntouched(event.bytes, event.stream);
      case 'output':
        if (groups) return;
        return output.writeBytes(labelLines(text.label(event.origin).trimStart(), event.lines), event.stream);
      case 'shared-script':
      case 'script':
        return output.write(text.describe(event));
      case 'login-waiting':
        return output.write(new RunText(styleFor('stderr')).describe(event), 'stderr');
      case 'warning':
        return showProblem(event.problem, 'warning', false);
      case 'task-end': {
        groups?.show();
        const counts = describeCounts(event.counts, styleFor('stderr'), { interrupted: interruptions.hosts });
        return output.write(counts && `${groups ? '\n' : ''}${counts}\n`, 'stderr');
      }
      case 'run-end':
        return showFailures(event, { annotate: false });
    }
  };
}
