import { INPUT_REFUSED } from '../../../platform/http/causes.ts';
import { noteRefusal } from '../../../platform/http/exchange.ts';
import { objectionOf, Refusal } from '../../../platform/refusal.ts';
import { formAt, type SignedInRequest } from '../../../web/account/gate.ts';
import { formOf, submit } from '../../../web/console/controls.ts';
import {
  type AdminGate,
  type ConsoleHandlers,
  confirmAt,
  type Done,
  hrefOf,
  show,
  type View,
} from '../../../web/console/frame.ts';
import { alert, card, note } from '../../../web/console/widgets.ts';
import { type Field, form, type Html, linkButton } from '../../../web/pages/blocks.ts';

/** A change that has a page of its own: a GET asks, and only a POST acts. */
export interface ActionForm extends Pick<View, 'section' | 'title'> {
  /** What will follow from it. */
  text: string;
  /** What it touches, under the text. */
  details?: Html;
  /** Why it cannot be done. Then the page has no form. */
  obstacle?: string;
  fields?: Field[];
  /** In place of `fields`. They keep what was typed themselves. */
  controls?: Html[];
  checkbox?: { name: string; label: string; checked: boolean };
  button: string;
  danger?: boolean;
  /** The route that Cancel leads to, and success too unless `after` gives another. */
  back: string;
  done: Done;
  act: () => Promise<unknown>;
  after?: () => string;
  /** A secret that `act` made. It is shown in the answer itself, so that it reaches no URL. */
  shownOnce?: () => Html[] | undefined;
}

class FieldRefusal extends Refusal {
  readonly field: string;

  constructor(field: string, message: string) {
    super(message);
    this.field = field;
  }
}

/** Puts what `check` refuses beside that field. */
export function checkField(field: string, check: () => unknown): void {
  const objection = objectionOf(check);
  if (objection) throw new FieldRefusal(field, objection);
}

/** Does `work`. If that is refused, the answer is a 400, for which the caller draws the page. */
export async function refusalOf({ ctx }: SignedInRequest, work: () => Promise<void>): Promise<Refusal | undefined> {
  try {
    await work();
    return undefined;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    ctx.status = 400;
    noteRefusal(ctx, INPUT_REFUSED({ message: error.message }));
    return error;
  }
}

function ask(request: SignedInRequest, action: ActionForm, refusal?: Refusal): void {
  const { section, title, text, obstacle, checkbox, button } = action;
  const wrong = refusal instanceof FieldRefusal ? refusal.field : undefined;
  const fields = action.fields?.map((field) => ({
    ...field,
    value: request.fields.get(field.name) ?? field.value,
    error: field.name === wrong ? refusal?.message : undefined,
  }));
  const look = action.danger ? 'danger' : undefined;
  const target = formAt(request, request.ctx.path);
  const content = obstacle
    ? [alert({ text: obstacle })]
    : [
        note({ text }),
        ...(action.details ? [action.details] : []),
        ...(refusal && !wrong ? [alert({ text: refusal.message })] : []),
        action.controls
          ? formOf({ ...target, parts: [...action.controls, submit({ text: button, look })] })
          : form({ ...target, fields, checkbox, button, look }),
      ];
  const cancel = linkButton({
    href: hrefOf(request, action.back),
    text: obstacle ? 'Go back' : 'Cancel',
    look: 'quiet',
  });
  show(request, { section, title, content: [card({ narrow: true, content: [...content, cancel] })] });
}

export function addActionForm(
  gate: AdminGate,
  route: string,
  describe: (request: SignedInRequest) => Promise<ActionForm> | ActionForm,
  { fresh = false, needs = 'manage' }: Pick<ConsoleHandlers, 'fresh' | 'needs'> = {},
): void {
  gate.add(route, {
    fresh,
    needs,
    get: async (request) => ask(request, await describe(request)),
    post: async (request) => {
      const action = await describe(request);
      const refusal = await refusalOf(request, async () => {
        if (action.obstacle) throw new Refusal(action.obstacle);
        await action.act();
        request.services.announceSignOut();
        const [route, secret] = [action.after?.() ?? action.back, action.shownOnce?.()];
        if (!secret) return confirmAt(request, route, action.done);
        const content = [...secret, linkButton({ href: hrefOf(request, route), text: 'Continue' })];
        show(request, { section: action.section, title: 'Copy it now', content: [card({ narrow: true, content })] });
      });
      if (refusal) ask(request, action, refusal);
    },
  });
}
