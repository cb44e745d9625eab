// Signatures are stored in files, so their text is a format: see docs/saved-files.md.
import { shapeOf } from '../../layout/layout';
import { dataFieldsOf, type Shape, showShape } from '../../layout/shape';
import type { Fields } from '../columns';
import { type FieldType, showFieldType } from '../field-types';

/** The text that stands for a field type, or for the fields of a schema. */
export function signatureOf(type: FieldType | Fields): string {
  if ('isNullable' in type) return showFieldType(type, (layout) => signShape(shapeOf(layout)));
  // Alignment moves the fields of a fixed-size schema only, since the others have no padding.
  const isFixed = type.every(([, field]) => field.layout);
  const fields = type.map(([name, field]) => {
    const alignment = isFixed ? `%${field.layout?.byteAlignment}` : '';
    return `${JSON.stringify(name)}:${signatureOf(field)}${alignment}`;
  });
  return `schema{${fields.join(',')}}`;
}

function signShape(shape: Shape): string {
  switch (shape.kind) {
    case 'value':
      return showShape(shape).replace('.bigEndian', 'be');
    case 'chars':
    case 'padding':
      return `${shape.kind}(${shape.byteSize})`;
    case 'array':
      return `array(${signShape(shape.element)},${shape.count})`;
    default: {
      const fields = dataFieldsOf(shape).map(
        (field) => `${JSON.stringify(field.name)}:${signShape(field.shape)}@${field.offset}`,
      );
      return `${shape.kind}(${shape.byteSize}){${fields.join(',')}}`;
    }
  }
}
