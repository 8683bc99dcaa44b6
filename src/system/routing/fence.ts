// Has the system deny some ports and Unix sockets to a program, and to all that it starts.
import { readdirSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Variables } from '../../model/definitions.js';
import { findProgram } from '../process/find-program.js';

/** Holds a `Fence` as JSON. Whoever starts a program with it puts that program behind the fence. */
export const fenceVariable = 'ASSURE_FENCE';

export interface Fence {
  ports: number[];
  sockets: string[];
  /** If set, every port but these is denied too. */
  only?: number[];
}

/**
 * Node cannot make these system calls, and Perl is on nearly every Linux. Landlock takes only what is
 * allowed, so that is every other port, and every path that is not on the way to a socket.
 */
const landlock = String.raw`
my ($ports, $only, $count, $had) = splice @ARGV, 0, 4;
my @paths = splice @ARGV, 0, $count;
delete $ENV{PERL_BADLANG} unless $had;
my ($refer, $unix, $connect, $o_path) = (1 << 13, 1 << 16, 2, 010000000);
sub fail { print STDERR "$_[0]: $!\n"; exit 126 }
my $handled = pack 'QQ', $count ? $refer | $unix : 0, $connect;
my $set = syscall 444, $handled, 16, 0;
fail($count ? 'Landlock (ABI 9, for a Unix socket) is not available' : 'Landlock (Linux 6.7) is not available') if $set < 0;
my %denied = map { $_ => 1 } split /,/, $ports;
my $rule;
$denied{$_} or syscall(445, $set, 2, $rule = pack('QQ', $connect, $_), 0) == 0 or fail('Landlock refused a port') for $only eq 'any' ? 0 .. 65535 : split /,/, $only;
for ($count ? ('/', @paths) : ()) {
  sysopen my $file, $_, $o_path or next;
  syscall 445, $set, 1, $rule = pack('Ql', $_ eq '/' ? $refer : $unix, fileno $file), 0;
}
my ($prctl) = @{{x64 => [157], arm64 => [167], riscv64 => [167], loong64 => [167], ppc64 => [171], s390x => [172]}->{shift @ARGV} || [-1]};
syscall($prctl, 38, 1, 0, 0, 0) == 0 and syscall(446, $set, 0) == 0 or fail('Landlock cannot be applied');
exec { $ARGV[0] } @ARGV;
fail($ARGV[0]);
`;

/** The words to put before a command, and the variables that they need. Undefined if there is no fence here. */
export function fenceLauncher(
  { ports, sockets, only }: Fence,
  env: Variables,
): { words: string[]; variables: Variables } | undefined {
  if (process.platform === 'darwin') {
    // `localhost` in place of `*` would miss an IPv4 address that is mapped into IPv6.
    const denied = [
      ...ports.map((port) => `(remote tcp "*:${port}")`),
      ...sockets.map((path) => `(remote unix-socket (path-literal ${JSON.stringify(path)}))`),
    ];
    // Of the rules that match, the last one counts.
    const profile = [
      '(version 1) (allow default)',
      ...(only ? ['(deny network-outbound (remote tcp "*:*"))'] : []),
      ...(only ?? []).map((port) => `(allow network-outbound (remote tcp "*:${port}"))`),
      ...denied.map((filter) => `(deny network-outbound ${filter})`),
    ].join(' ');
    return { words: ['/usr/bin/sandbox-exec', '-p', profile], variables: {} };
  }
  const PATH = `${process.env.PATH ?? ''}:/usr/bin`;
  const perl = process.platform === 'linux' && findProgram('perl', '/', { PATH });
  if (!perl) return undefined;
  const paths = allBut(sockets);
  const had = env.PERL_BADLANG === undefined ? '0' : '1';
  const rules = [ports.join(), only?.join() ?? 'any', `${paths.length}`, had, ...paths];
  return {
    words: [perl, '-e', landlock, ...rules, process.arch],
    // Perl would warn of a locale that is not installed.
    variables: { PERL_BADLANG: env.PERL_BADLANG ?? '0' },
  };
}

/** The folders and sockets that cover all of the disk but these sockets. */
function allBut(sockets: string[]): string[] {
  const onTheWay = new Set<string>();
  for (const socket of sockets)
    for (let path = socket; !onTheWay.has(path); path = dirname(path)) onTheWay.add(path);
  return [...onTheWay]
    .filter((path) => !sockets.includes(path))
    .flatMap((folder) => {
      try {
        // A link is left out, since a rule for it would be one for where it leads.
        return readdirSync(folder, { withFileTypes: true })
          .filter((entry) => entry.isDirectory() || entry.isSocket())
          .map(({ name }) => join(folder, name));
      } catch {
        return [];
      }
    })
    .filter((path) => !onTheWay.has(path));
}

/** One fence that denies what either does. */
export function joinFences(one: Fence | undefined, other: Fence): Fence {
  const sockets = other.sockets.map((path) => realpathSync(path));
  return {
    ports: [...new Set([...(one?.ports ?? []), ...other.ports])],
    sockets: [...new Set([...(one?.sockets ?? []), ...sockets])],
  };
}
