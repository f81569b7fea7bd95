import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, existsSync, openSync } from 'node:fs';
import { join, relative } from 'node:path';
import { Refusal } from '../../refusal.ts';
import { systemUser } from '../../system-user.ts';
import { reasonOf } from '../errors.ts';
import { copyBinaries, installedBinaries, linkLibraries, placesForCopy, removeCopies } from './binaries.ts';
import { type Account, type DataFolder, isRoot } from './folder.ts';
import { bareEnvironment, runTool, succeed } from './program.ts';

type Program = 'initdb' | 'postgres';

/** initdb insists on a user with a name. */
const NOBODY: Account = { uid: 65534, gid: 65534 };
/** Postgres does not. Debian gives this id to no account, so no other process shares it, as many do `nobody`. */
const NAMELESS: Account = { uid: 65432, gid: 65432 };
/** The child's fourth descriptor is its home. By that name it gets in, though the folders above are closed to it. */
const HOME_BY_DESCRIPTOR = '/proc/self/fd/3';

/** One way to run Postgres, which refuses to be root. */
interface Strategy {
  name: string;
  /** Keep our real user, and show Postgres another in a user namespace. */
  unshare?: boolean;
  /** Really become this user. */
  account?: Account;
  /** Run a copy of the binaries, made here. */
  copyTo?: string;
}

/** Starts the programs of Postgres for one data folder. */
export class Runner {
  readonly #folder: DataFolder;
  readonly #strategy: Strategy;
  readonly #binaries: string;
  readonly #spareLibraries: boolean;

  constructor(folder: DataFolder, strategy: Strategy, binaries: string) {
    this.#folder = folder;
    this.#strategy = strategy;
    this.#binaries = binaries;
    this.#spareLibraries = linkLibraries(binaries, join(folder.home, 'lib'));
  }

  /** A path in the folder's `home`, as the programs must spell it. */
  path(path: string): string {
    return this.#strategy.account && process.platform === 'linux'
      ? join(HOME_BY_DESCRIPTOR, relative(this.#folder.home, path))
      : path;
  }

  /** Gives the files to the user that the program will be. The last start may have gone another way. */
  async chownFor(program: Program): Promise<void> {
    if (!isRoot()) return;
    const { uid, gid } = this.#accountFor(program) ?? { uid: 0, gid: process.getegid?.() ?? 0 };
    await runTool('chown', ['-RhP', `${uid}:${gid}`, this.#folder.home]);
  }

  /** The child has a session of its own, so that Ctrl-C reaches only Grantor, and keeps `inherit` open. */
  spawn(program: Program, args: string[], stderr: number | 'pipe', inherit: number[] = []): ChildProcess {
    const file = join(this.#binaries, 'bin', program);
    const unshare = [`--map-user=${NOBODY.uid}`, `--map-group=${NOBODY.gid}`, file];
    const home = openSync(this.#folder.home, 'r');
    try {
      return spawn(this.#strategy.unshare ? 'unshare' : file, this.#strategy.unshare ? [...unshare, ...args] : args, {
        ...this.#accountFor(program),
        cwd: '/',
        env: { ...bareEnvironment(), ...(this.#spareLibraries && { LD_LIBRARY_PATH: `${HOME_BY_DESCRIPTOR}/lib` }) },
        stdio: ['ignore', 'ignore', stderr, home, ...inherit],
        detached: true,
      });
    } finally {
      closeSync(home);
    }
  }

  #accountFor(program: Program): Account | undefined {
    return this.#strategy.account && program === 'initdb' ? NOBODY : this.#strategy.account;
  }
}

/** The first way that works here and now. Postgres must not be running. */
export async function chooseRunner(folder: DataFolder): Promise<Runner> {
  const installed = installedBinaries();
  const programs: Program[] = existsSync(folder.cluster) ? ['postgres'] : ['initdb', 'postgres'];
  const failures = [];
  for (const strategy of strategiesFor(folder)) {
    try {
      const runner = new Runner(
        folder,
        strategy,
        strategy.copyTo ? await copyBinaries(installed, strategy.copyTo) : installed,
      );
      for (const program of programs) {
        await runner.chownFor(program);
        await succeed(runner.spawn(program, ['--version'], 'pipe'));
      }
      return runner;
    } catch (error) {
      failures.push(`  ${strategy.name}: ${reasonOf(error).split('\n')[0]}`);
    }
  }
  await removeCopies(folder);
  const advice = isRoot() ? 'Postgres refuses to run as root: run' : 'Run';
  throw new Refusal(
    [
      'The embedded database cannot run here. These ways were tried:',
      ...failures,
      `${advice} Grantor as an ordinary user with an account, on macOS or a Linux with glibc, or set database_url.`,
    ].join('\n'),
  );
}

function strategiesFor(folder: DataFolder): Strategy[] {
  const unshare = { name: 'in a user namespace', unshare: true };
  if (!isRoot()) return systemUser() || existsSync(folder.cluster) ? [{ name: 'as this user' }] : [unshare];

  const { owner } = folder;
  const account = owner.uid === 0 ? NAMELESS : owner;
  const name = `as user ${account.uid}`;
  const asAnother = [
    { name, account },
    ...placesForCopy(folder).map((copyTo) => ({ name: `${name}, from ${copyTo}`, account, copyTo })),
  ];
  return owner.uid === 0 ? [unshare, ...asAnother] : asAnother;
}
