export { callback } from './callback';
export { functionAt } from './function';
export { Library } from './library';
export { cString, pointerTo } from './recipes';
export type {
  CallbackFunction,
  CallbackSignature,
  CString,
  CType,
  ForeignFunction,
  Signature,
} from './types';
