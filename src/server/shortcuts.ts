import type { RequestListener } from 'node:http';
import { sendProblem } from '../platform/http/failure.ts';
import type { Shortcut } from '../web/feature.ts';

export function takingShortcuts(shortcuts: ReadonlyMap<string, Shortcut>, app: RequestListener): RequestListener {
  return (req, res) => {
    const url = req.url ?? '';
    const mark = url.indexOf('?');
    const shortcut = shortcuts.get(mark < 0 ? url : url.slice(0, mark));
    if (!shortcut) return app(req, res);
    shortcut(req, res).then(
      (answered) => answered || app(req, res),
      (error) => (res.headersSent ? res.destroy() : sendProblem(req, res, error)),
    );
  };
}
