import { invalidType, invalidValue, show } from '../../errors';
import { OnMatch, OnMiss } from './native';
import type { JoinType } from './types';

/** What a probe does with a left record that has a match, and with one that has none. */
export interface Rule {
  readonly onMatch: OnMatch;
  readonly onMiss: OnMiss;
  /** Whether the pairs are dropped, so that the only rows are the right records with no match. */
  readonly isMarkOnly?: boolean;
}

const RULES: Record<JoinType, Rule> = {
  inner: { onMatch: OnMatch.EmitPairs, onMiss: OnMiss.Drop },
  left: { onMatch: OnMatch.EmitPairs, onMiss: OnMiss.Emit },
  right: { onMatch: OnMatch.EmitPairsAndMark, onMiss: OnMiss.Drop },
  full: { onMatch: OnMatch.EmitPairsAndMark, onMiss: OnMiss.Emit },
  semi: { onMatch: OnMatch.EmitLeft, onMiss: OnMiss.Drop },
  anti: { onMatch: OnMatch.Drop, onMiss: OnMiss.Emit },
};

/** Checks a caller's type of join. */
export function ruleOf(type: unknown): Rule {
  if (typeof type === 'string' && Object.hasOwn(RULES, type)) return RULES[type as JoinType];
  const expected = `one of ${Object.keys(RULES).map(show).join(', ')}`;
  throw (typeof type === 'string' ? invalidValue : invalidType)('type', expected, type);
}

/** For right records that had no match when their table was evicted, against the later left ones. */
export const UNMATCHED_RIGHT: Rule = { ...RULES.right, isMarkOnly: true };

export const emitsPairs = ({ onMatch }: Rule): boolean => onMatch >= OnMatch.EmitPairs;

/** Whether right records that match nothing are in the result. */
export const keepsRight = ({ onMatch }: Rule): boolean => onMatch === OnMatch.EmitPairsAndMark;
