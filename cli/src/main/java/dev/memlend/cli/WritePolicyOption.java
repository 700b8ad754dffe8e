package dev.memlend.cli;

import dev.memlend.sidecar.ShutdownFlush;
import dev.memlend.sidecar.WritePolicy;
import java.time.Duration;
import java.util.Locale;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** The {@code --write-policy} option, as a mixin. */
final class WritePolicyOption {
  @Option(
      names = "--write-policy",
      paramLabel = "write-through|write-back",
      converter = Converter.class,
      description =
          "Pass each write to the volume at once (write-through, the default), or let small ones gather.")
  WritePolicy value = WritePolicy.WRITE_THROUGH;

  /** Also takes a CacheClaim's spelling. */
  static final class Converter implements ITypeConverter<WritePolicy> {
    @Override
    public WritePolicy convert(String text) {
      return switch (text.toLowerCase(Locale.ROOT)) {
        case "write-through", "writethrough" -> WritePolicy.WRITE_THROUGH;
        case "write-back", "writeback" -> WritePolicy.WRITE_BACK;
        default ->
            throw new TypeConversionException("'" + text + "' is not write-through or write-back");
      };
    }
  }

  /** How long the process may take to stop. */
  Duration stopTime() {
    return value == WritePolicy.WRITE_BACK ? ShutdownFlush.LONGEST : Foreground.GRACE;
  }
}
