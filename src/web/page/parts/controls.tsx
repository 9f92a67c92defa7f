import type { ComponentProps } from 'preact';

type ButtonProps = { label: string } & Pick<ComponentProps<'button'>, 'class' | 'disabled' | 'onClick'>;

/** For what decides nothing. What does is a `Decide`. */
export const Button = ({ label, ...rest }: ButtonProps) => (
  <button type="button" {...rest}>
    {label}
  </button>
);

interface ChoicesProps<Value> {
  legend: string;
  options: { value: Value; label: string; description?: string; disabled?: boolean }[];
  chosen: Value;
  choose(value: Value): void;
}

type OptionProps = Pick<ComponentProps<'input'>, 'name' | 'checked' | 'disabled' | 'onChange' | 'children'>;

/** A checkbox, or a radio button, in its label. */
export const Option = ({ children, radio, ...input }: OptionProps & { radio?: boolean }) => (
  <label>
    <input type={radio ? 'radio' : 'checkbox'} {...input} />
    <span>{children}</span>
  </label>
);

/** Radio buttons: a list if they have descriptions, and otherwise one row. */
export const Choices = <Value,>({ legend, options, chosen, choose }: ChoicesProps<Value>) => (
  <fieldset>
    <legend>{legend}</legend>
    <div class={options.some((it) => it.description) ? 'options' : 'segments'}>
      {options.map(({ value, label, description, disabled }) => (
        <Option
          key={label}
          radio
          name={legend}
          checked={value === chosen}
          disabled={disabled}
          onChange={() => choose(value)}
        >
          <b>{label}</b> {description && <small class="faint">{description}</small>}
        </Option>
      ))}
    </div>
  </fieldset>
);

export const Presets = ({
  presets,
  ...rest
}: { presets: { name: string; description: string }[] } & Omit<ChoicesProps<string | undefined>, 'options'>) => (
  <Choices {...rest} options={presets.map(({ name, description }) => ({ value: name, label: name, description }))} />
);
