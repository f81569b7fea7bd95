// The grantor command with no build, for a Node that strips types.
import { main } from '../src/cli/main.ts';

await main(process.argv);
