package dev.memlend.sidecar.backend;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.memlend.linux.Name;
import java.lang.foreign.MemorySegment;

/** The bits of {@code access(2)}, and the extended attribute that can override them. */
public final class Access {
  public static final int READ = 4;
  public static final int WRITE = 2;
  public static final int EXECUTE = 1;
  public static final Name ACL = Name.of("system.posix_acl_access");

  /** The owner's entry comes first: {@code | 0 version u32 | 4 tag u16 | 6 bits u16 |}. */
  private static final int OWNER_BITS_OFFSET = 6;

  private Access() {}

  /** A mode with the owner's bits as they are once that extended attribute has been set. */
  public static int ownerModeAfter(Name name, MemorySegment value, int mode) {
    // Little-endian on every machine.
    return name.equals(ACL) && value.byteSize() >= OWNER_BITS_OFFSET + Short.BYTES
        ? value.get(JAVA_BYTE, OWNER_BITS_OFFSET) << 6
        : mode;
  }
}
