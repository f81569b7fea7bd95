import { quoted } from '../../../core/users/names/syntax.ts';
import { Refusal } from '../../../platform/refusal.ts';

/** The names of roles by their ids in the source. Each database numbers its own, so two must not be mixed. */
export class RoleIds {
  readonly #names = new Map<string, string>();
  #clash: string | undefined;

  define(id: string, name: string): void {
    const known = this.#names.get(id) ?? name;
    if (known !== name) this.#clash ??= `The id ${quoted(id)} stands for both ${quoted(known)} and ${quoted(name)}.`;
    this.#names.set(id, name);
  }

  nameOf(id: string): string | undefined {
    return this.#names.get(id);
  }

  /** Apart from `define`, so that it ends the import and not only one row. */
  refuseClash(): void {
    if (this.#clash) throw new Refusal(`${this.#clash} Import one source at a time, each with its own --id-prefix.`);
  }
}
