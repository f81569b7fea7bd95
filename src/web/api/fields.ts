import { z } from 'zod';
import { checkName, isStorable } from '../../core/users/names/syntax.ts';
import { objectionOf } from '../../platform/refusal.ts';

/** Far more than anybody needs, and few enough to check quickly. */
const MAX_ROLES = 1000;

export const text = z.string().refine(isStorable, 'This cannot hold NUL or broken Unicode.');

/** Text under one of the rules that the commands apply too. */
export function checkedText(check: (value: string) => void): z.ZodString {
  return z.string().superRefine((value, ctx) => {
    const objection = objectionOf(() => check(value));
    if (objection) ctx.addIssue(objection);
  });
}

export const roleName = checkedText((name) => checkName('role', name));
export const roleNames = z.array(roleName).max(MAX_ROLES);
export const userId = { id: z.string().describe("The user's id, which is the `sub` of their tokens.") };
export const texts = z.array(z.string());
export const dateOrNull = z.date().nullable();
