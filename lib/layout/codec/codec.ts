import type { Fault } from './fault';

/** Converts between the values of one layout and its bytes. */
export interface Codec {
  readonly byteSize: number;
  /** Runs no user code. */
  readonly decode: (view: DataView, at: number) => unknown;
  /**
   * Checks `value` and writes every byte of the layout, padding as zeros. It runs the value's
   * getters, so `view` must stay valid whatever they do. After a fault, part may be written.
   */
  readonly encode: (view: DataView, at: number, value: unknown) => Fault | undefined;
  /** Writes into a segment, all or nothing. The segment is checked after the last getter. */
  readonly store: (segment: unknown, offset: number | bigint, value: unknown) => Fault | undefined;
}

/** A codec that may have no faster way to `store` than through a copy. */
export type PartialCodec = Pick<Codec, 'decode' | 'encode'> & Partial<Pick<Codec, 'store'>>;

/** The conversions of a layout with no parts. None of them runs user code. */
export interface Leaf<Accepted = never> {
  readonly accepts: (value: unknown) => boolean;
  /** Explains why `accepts` said no. */
  readonly refuse: (value: unknown) => Fault;
  readonly read: (view: DataView, at: number) => unknown;
  /** Takes only what `accepts` has passed. */
  readonly write: (view: DataView, at: number, value: Accepted) => void;
}
