interface ChoicesProps<Value> {
  legend: string;
  options: { value: Value; label: string; description?: string; disabled?: boolean }[];
  chosen: Value;
  choose(value: Value): void;
}

/** Radio buttons: a list if they have descriptions, and otherwise one row. */
export const Choices = <Value,>({ legend, options, chosen, choose }: ChoicesProps<Value>) => (
  <fieldset>
    <legend>{legend}</legend>
    <div class={options.some((it) => it.description) ? 'options' : 'segments'}>
      {options.map(({ value, label, description, disabled }) => (
        <label key={label}>
          <input
            type="radio"
            name={legend}
            checked={value === chosen}
            disabled={disabled}
            onChange={() => choose(value)}
          />
          <span>
            <b>{label}</b> {description && <small>{description}</small>}
          </span>
        </label>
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
