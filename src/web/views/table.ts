import type { z } from 'zod';
import { appViews } from './apps.js';
import { inboxViews } from './inbox.js';
import { pairingViews } from './pairing.js';
import { transcriptViews } from './transcript.js';
import type { View } from './view.js';

const views = { ...inboxViews, ...appViews, ...pairingViews, ...transcriptViews };

export const VIEWS: Record<string, View> = views;

export type ViewName = keyof typeof views;
export type ViewParams<Name extends ViewName> = z.input<(typeof views)[Name]['params']>;
export type Shown<Name extends ViewName> = Awaited<ReturnType<(typeof views)[Name]['run']>>;
