import { hasAny, readArguments } from './options.ts';
import { commandOrShell, type Launch } from './programs.ts';

const SSH = { known: 'B= b= c= D= E= e= F= I= i= J= L= l= m= O= o= P= p= Q= R= S= W= w=' };

/** Its options may also follow the destination. */
export function ssh(words: string[]): Launch | undefined {
  const before = readArguments(words, SSH);
  const [destination, ...rest] = before.operands;
  const after = readArguments(rest, SSH);
  const has = (names: string) => hasAny(before, names) || hasAny(after, names);
  // `ssh -T git@host` is how a key is tried out. With -n, the empty stdin is the user's own wish.
  if (destination === undefined || /^git@/.test(destination) || has('f G N n O Q s V W')) return undefined;
  const code = after.operands.join(' ');
  return code ? { runs: 'code', code, isElsewhere: true } : { runs: 'shell', isElsewhere: true };
}

const ENGINE =
  'c|context|connection= config= H|host= identity= l|log-level= n|namespace= root= tls tlscacert= tlscert= tlskey= url=';
const COMPOSE = 'ansi= env-file= f|file= p|project-name= parallel= profile= progress= project-directory=';
const EXEC = 'd|detach detach-keys= e|env= env-file= i|interactive index= preserve-fds= u|user= w|workdir=';
const RUN = `${EXEC} a|attach= add-host= cap-add= cap-drop= cpus= device= dns= entrypoint= group-add= h|hostname= init
  ipc= l|label= link= m|memory= mount= name= network|net= p|publish= pid= platform= pull= restart= security-opt=
  shm-size= tmpfs= ulimit= userns= v|volume= volumes-from=`;

/** Also podman and nerdctl. */
export function docker(words: string[]): Launch | undefined {
  const [verb, ...rest] = readArguments(words, { known: ENGINE }).operands;
  if (verb === 'container') return docker(rest);
  return verb === 'compose' ? compose(rest) : inContainer(verb, rest, false);
}

export function compose(words: string[]): Launch | undefined {
  const [verb, ...rest] = readArguments(words, { known: COMPOSE }).operands;
  return inContainer(verb, rest, true);
}

function inContainer(verb: string | undefined, words: string[], passesStdin: boolean): Launch | undefined {
  if (verb !== 'exec' && verb !== 'run') return undefined;
  const given = readArguments(words, { known: verb === 'run' ? RUN : EXEC });
  // `docker run -dit image bash` is how a container is kept up.
  if (hasAny(given, 'd')) return undefined;
  const entrypoint = given.options.get('entrypoint');
  const command = [...(entrypoint ? [entrypoint] : []), ...given.operands.slice(1)];
  const obstacle = passesStdin || hasAny(given, 'i') ? undefined : 'it has no -i';
  return { runs: 'program', words: command, isElsewhere: true, obstacle };
}

const KUBECTL = `as= as-group= c|container= cluster= context= f|filename= i|stdin kubeconfig= n|namespace=
  pod-running-timeout= request-timeout= s|server= token= user= v=`;

export function kubectl(words: string[]): Launch | undefined {
  const given = readArguments(words, { known: KUBECTL, anywhere: true });
  if (given.operands[0] !== 'exec') return undefined;
  const command = given.operands.slice(hasAny(given, 'f') ? 1 : 2);
  const obstacle = hasAny(given, 'i') ? undefined : 'it has no -i';
  return { runs: 'program', words: command, isElsewhere: true, remarksOnFailure: true, obstacle };
}

/** Also incus. */
export function lxc(words: string[]): Launch | undefined {
  const given = readArguments(words, { known: 'cwd= env= group= mode= project= user=', anywhere: true });
  const [verb, , ...operands] = given.operands;
  if (verb !== 'exec' && verb !== 'shell') return undefined;
  return commandOrShell({ ...given, operands }, verb === 'shell', { isElsewhere: true });
}

export function machinectl(words: string[]): Launch | undefined {
  const given = readArguments(words, { known: 'E|setenv= H|host= M|machine= uid=' });
  const [verb, , ...operands] = given.operands;
  const obstacle = 'machinectl does not pass its exit code on';
  return verb === 'shell' ? commandOrShell({ ...given, operands }, true, { obstacle }) : undefined;
}
