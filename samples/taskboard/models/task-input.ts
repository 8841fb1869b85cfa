import { Transform } from 'class-transformer';
import {
  IsArray,
  IsBoolean,
  IsDate,
  IsInt,
  IsObject,
  IsOptional,
  IsString,
  Matches,
  Max,
  MaxDate,
  MaxLength,
  Min,
  MinDate,
  ValidateNested,
} from 'class-validator';
import { NestedType } from 'express-gatehouse';

const PLACES = { message: 'Ask for 1 to 12 people' };
const DUE = { message: 'Choose a date from 2000 to 2099' };

/** A form sends each line break as two characters. */
const withShortBreaks = ({ value }: { value: unknown }): unknown =>
  typeof value === 'string' ? value.replaceAll('\r\n', '\n') : value;

export class TaskInput {
  @Matches(/^\s*\S.{1,58}\S\s*$/, { message: 'Give it a title of 3 to 60 characters' })
  title!: string;

  @Transform(withShortBreaks)
  @MaxLength(280, { message: 'Keep the details to 280 characters' })
  details = '';

  @IsInt(PLACES)
  @Min(1, PLACES)
  @Max(12, PLACES)
  places!: number;

  @IsOptional()
  @IsDate(DUE)
  @MinDate(new Date('2000-01-01'), DUE)
  @MaxDate(new Date('2099-12-31'), DUE)
  due?: Date;

  @IsBoolean()
  urgent = false;
}

export class TaskFilter {
  @IsOptional()
  @IsBoolean()
  urgent?: boolean;
}

class PersonView {
  @IsString() id!: string;
  @IsString() name!: string;
}

/** Describes the API's answers. Nothing is checked against it. */
export class TaskView extends TaskInput {
  @IsInt() id!: number;
  @IsBoolean() done!: boolean;

  @IsObject()
  @ValidateNested()
  @NestedType(() => PersonView)
  author!: PersonView;

  @IsArray()
  @ValidateNested({ each: true })
  @NestedType(() => PersonView)
  volunteers!: PersonView[];
}
