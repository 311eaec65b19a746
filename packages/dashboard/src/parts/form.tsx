import type { ComponentChildren, JSX } from "preact";

export type Values = Record<string, string | undefined>;

/** A form whose fields keep their own state. They are reset when `values`, which come from the URL, change. */
export function Form({
  values,
  onSubmit,
  children,
}: {
  values?: Values;
  onSubmit(values: Values): void;
  children: ComponentChildren;
}): JSX.Element {
  const submit = (event: Event): void => {
    event.preventDefault();
    const entries = [...new FormData(event.currentTarget as HTMLFormElement)];
    onSubmit(Object.fromEntries(entries.map(([name, value]) => [name, String(value).trim() || undefined])));
  };
  return (
    <form key={JSON.stringify(values)} class="form" onSubmit={submit}>
      {children}
    </form>
  );
}

interface FieldProps {
  label: string;
  name: string;
  value?: string | undefined;
}

export function Field({
  label,
  name,
  value,
  problemOf,
  ...rest
}: FieldProps & {
  type?: "number" | "search" | "password";
  required?: boolean;
  placeholder?: string;
  /** Says what is wrong with the text, if anything. The form is not submitted while something is. */
  problemOf?(text: string): string | undefined;
  min?: number;
  max?: number;
  maxLength?: number;
  autofocus?: boolean;
}): JSX.Element {
  const attributes = { name, defaultValue: value, autocomplete: "off", spellcheck: false, ...rest };
  const check = (event: Event): void => {
    const input = event.currentTarget as HTMLInputElement;
    input.setCustomValidity((input.value.trim() && problemOf?.(input.value)) || "");
  };
  return (
    <label class={rest.type}>
      <span>{label}</span>
      <input {...(attributes as object)} onInput={check} />
    </label>
  );
}

export function FileField({
  label,
  disabled,
  onFile,
}: {
  label: string;
  disabled: boolean;
  onFile(file: File): void;
}): JSX.Element {
  const choose = (event: Event): void => {
    const input = event.currentTarget as HTMLInputElement;
    const [file] = input.files ?? [];
    // Otherwise the same file could not be chosen again once it has been edited.
    input.value = "";
    if (file) onFile(file);
  };
  return (
    <label>
      <span>{label}</span>
      <input type="file" disabled={disabled} onChange={choose} />
    </label>
  );
}

/** A drop-down. `options` maps each value to its label. */
export function Choice({
  label,
  name,
  value = "",
  options,
}: FieldProps & { options: Record<string, string> }): JSX.Element {
  const select = (element: HTMLSelectElement | null): void => {
    // Set the value only once, or a refresh of the page's data would undo the user's choice.
    if (element && !element.dataset.ready) Object.assign(element, { value }).dataset.ready = "yes";
  };
  return (
    <label>
      <span>{label}</span>
      <select name={name} ref={select}>
        {Object.entries(options).map(([key, text]) => (
          <option key={key} value={key}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

export const SEVERITY_OPTIONS = {
  "": "Any",
  low: "Low or worse",
  medium: "Medium or worse",
  high: "High or worse",
  critical: "Critical",
};
