package dev.memlend.crds;

import io.fabric8.kubernetes.api.model.Quantity;
import java.math.RoundingMode;
import java.util.List;

/** Converts between quantities, bytes and slabs, and holds the CEL that checks a size. */
public final class Sizes {
  /** The unit of a grant. */
  public static final long SLAB_BYTES = 64L << 20;

  /**
   * Narrower than a Quantity, which takes 512m for half a byte and exponents that cost minutes to
   * expand. It avoids string(self), whose cost the API server cannot bound.
   */
  static final String IS_SIZE =
      "(type(self) == int ? self >= 0 && self <= 1125899906842624 :"
          + " self.matches('^[0-9]{1,16}([.][0-9]{1,6})?([KMGTP]i|[kMGTP])?$')"
          + " && !quantity(self).isGreaterThan(quantity('1Pi')))";

  static final String NOT_A_SIZE =
      "must be a size from 0 to 1Pi such as 512Mi, 1.5Gi or 2G: no sign, no B, and no m, which"
          + " means thousandths of a byte";

  /** For a size whose unit is misspelt, such as 8gi or 8 GB. Empty leaves {@link #NOT_A_SIZE}. */
  static final String MEANT_SIZE =
      "type(self) == string && self.matches('^[0-9.]{1,16} ?([KMGTkgt][iI]?[bB]?|m[iIbB][bB]?)$')"
          + " ? 'is not a size; did you mean ' + self.find('^[0-9.]+') + (self.matches('[Kk]') ? 'Ki' :"
          + " self.matches('[Mm]') ? 'Mi' : self.matches('[Gg]') ? 'Gi' : 'Ti') + '?' : ''";

  /** {@code self}, whether an integer or text, as a CEL quantity. */
  static final String SELF = "(type(self) == int ? quantity('0').add(int(self)) : quantity(self))";

  private static final List<String> UNITS = List.of("", "Ki", "Mi", "Gi", "Ti", "Pi", "Ei");

  private Sizes() {}

  /** Rounds a fraction of a byte up, as Kubernetes does. */
  public static long bytes(Quantity size) {
    return size.getNumericalAmount().setScale(0, RoundingMode.CEILING).longValueExact();
  }

  /** The fewest slabs that hold this size. */
  public static int slabsToHold(Quantity size) {
    return Math.toIntExact(Math.ceilDiv(bytes(size), SLAB_BYTES));
  }

  /** In the largest binary unit that loses nothing. */
  public static Quantity ofBytes(long bytes) {
    int unit = bytes == 0 ? 0 : Long.numberOfTrailingZeros(bytes) / 10;
    return new Quantity(Long.toString(bytes >> (10 * unit)), UNITS.get(unit));
  }

  public static Quantity ofSlabs(long slabs) {
    return ofBytes(slabs * SLAB_BYTES);
  }
}
