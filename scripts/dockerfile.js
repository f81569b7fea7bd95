// Runs a Dockerfile's steps with no container engine. Each stage is a folder, and its absolute paths are moved there.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { basename, delimiter, join, resolve } from 'node:path';
import { projectNode } from './checkout.js';
import { findTool, howToInstall } from './tools.js';
import { outsideEnvironment, succeed } from './trial.js';

const ABSOLUTE_PATH = /(?<=^|[\s="'>])\/(?=\w)/g;
const APT_INSTALL = /^apt-get update && apt-get install (?:--\S+ )*([\w +-]+) && rm -rf \/var\/lib\/apt\/lists\/\*$/;
const IMAGE_USER = '1000:1000';

/** Stands in for the image's user, since initdb needs one that has an account on this machine. */
const USER = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : { uid: process.getuid(), gid: process.getgid() };

function linesOf(file) {
  const lines = readFileSync(file, 'utf8').replace(/^#.*$/gm, '').replaceAll('\\\n', '').split('\n');
  return lines.filter(Boolean);
}

const STEPS = {
  WORKDIR(stage, path) {
    stage.cwd = stage.moved(path);
    mkdirSync(stage.cwd, { recursive: true });
  },
  COPY(stage, text, { context, stages }) {
    const words = text.split(' ');
    const from = words[0].startsWith('--from=') && stages.get(words.shift().slice('--from='.length));
    const target = words.pop();
    for (const source of words) {
      assert(from || linesOf(join(context, '.dockerignore')).includes(`!${source}`), `.dockerignore hides ${source}`);
      const to = resolve(stage.cwd, stage.moved(target), target.endsWith('/') ? basename(source) : '');
      cpSync(from ? from.moved(source) : join(context, source), to, { recursive: true, verbatimSymlinks: true });
    }
  },
  async RUN(stage, command) {
    // The one step that would change this machine. Its packages must be here already.
    const packages = APT_INSTALL.exec(command)?.[1].split(' ');
    for (const name of packages ?? []) assert(findTool(name), `Needs ${name}. ${howToInstall(name)}`);
    if (packages) return;
    const script = stage.moved(command).replaceAll(IMAGE_USER, `${USER.uid}:${USER.gid}`);
    await succeed(['sh', '-c', script], { cwd: stage.cwd, env: { ...outsideEnvironment(), ...stage.env } });
  },
  ENV(stage, text) {
    for (const pair of text.split(' ')) stage.env[pair.split('=')[0]] = stage.moved(pair.slice(pair.indexOf('=') + 1));
  },
  USER(stage, user) {
    assert.equal(user, IMAGE_USER);
    stage.user = USER;
  },
  VOLUME: (stage, path) => Object.assign(stage, { volume: stage.moved(path) }),
  EXPOSE: (stage, port) => Object.assign(stage, { port }),
  HEALTHCHECK: (stage, text) => Object.assign(stage, { healthcheck: JSON.parse(stage.moved(text.split('CMD ')[1])) }),
  ENTRYPOINT: (stage, text) => Object.assign(stage, { entrypoint: JSON.parse(stage.moved(text)) }),
  CMD: (stage, text) => Object.assign(stage, { cmd: JSON.parse(stage.moved(text)) }),
};

/** The base image is stood in for by this machine, with the devDependencies' Node. */
async function baseStage(image, root) {
  const bin = join(root, 'usr/local/bin');
  cpSync(projectNode(), join(bin, 'node'), { dereference: true });
  const [major] = (await succeed([join(bin, 'node'), '-p', 'process.versions.node'])).split('.');
  assert(image.startsWith(`node:${major}-`), `Node ${major} cannot stand in for ${image}. Run \`npm ci\` first.`);
  const env = { PATH: bin + delimiter + outsideEnvironment().PATH };
  return { root, cwd: root, env, moved: (text) => text.replace(ABSOLUTE_PATH, `${root}/`) };
}

/** Gives the last stage: its folder, and what the Dockerfile says of how to run it. */
export async function buildImage(context, scratch) {
  assert.match(scratch, /^[\w./-]+$/, 'The temporary folder is put into shell commands, so it needs a plain name');
  const stages = new Map();
  let stage;
  for (const line of linesOf(join(context, 'Dockerfile'))) {
    const [, instruction, text] = /^(\w+) (.*)$/.exec(line);
    if (instruction === 'FROM') {
      const [image, name = 'image'] = text.split(' AS ');
      stage = await baseStage(image, join(scratch, name));
      stages.set(name, stage);
    } else {
      assert(STEPS[instruction], `This check cannot run ${instruction}`);
      await STEPS[instruction](stage, text, { context, stages });
    }
  }
  return stage;
}
