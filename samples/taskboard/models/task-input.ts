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
  MaxLength,
  Min,
  ValidateNested,
} from 'class-validator';
import { NestedType } from 'express-gatehouse';

const PLACES = { message: 'Ask for 1 to 12 people' };

export class TaskInput {
  @Matches(/^\s*\S.{1,58}\S\s*$/, { message: 'Give it a title of 3 to 60 characters' })
  title!: string;

  @MaxLength(280, { message: 'Keep the details to 280 characters' })
  details = '';

  @IsInt(PLACES)
  @Min(1, PLACES)
  @Max(12, PLACES)
  places!: number;

  @IsOptional()
  @IsDate()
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

  @IsObject()
  @ValidateNested()
  @NestedType(() => PersonView)
  author!: PersonView;

  @IsArray()
  @ValidateNested({ each: true })
  @NestedType(() => PersonView)
  volunteers!: PersonView[];
}
