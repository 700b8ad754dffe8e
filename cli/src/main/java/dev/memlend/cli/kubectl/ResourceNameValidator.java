package dev.memlend.cli.kubectl;

import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Refuses what cannot be a name in Kubernetes, before it becomes part of a URL. */
public final class ResourceNameValidator implements ITypeConverter<String> {
  private static final Pattern NAME = Pattern.compile("[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?");

  @Override
  public String convert(String text) {
    if (!NAME.matcher(text).matches()) {
      throw new TypeConversionException(
          "'" + text + "' is not a name: use lower-case letters, digits, '-' and '.'");
    }
    return text;
  }
}
