package dev.memlend.e2e;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.invoke.MethodHandle;
import java.util.Arrays;

/** A function of the C library with up to five integers or addresses as its arguments. */
public final class LibcCall {
  private final MethodHandle function;

  @SuppressWarnings("restricted")
  public LibcCall(String name) {
    var linker = Linker.nativeLinker();
    function =
        linker.downcallHandle(
            linker.defaultLookup().findOrThrow(name),
            FunctionDescriptor.of(JAVA_INT, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG));
  }

  public int invoke(long... arguments) {
    long[] all = Arrays.copyOf(arguments, 5);
    try {
      return (int) function.invokeExact(all[0], all[1], all[2], all[3], all[4]);
    } catch (Throwable e) {
      throw new AssertionError(e);
    }
  }
}
