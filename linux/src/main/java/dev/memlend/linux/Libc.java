package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.util.Arrays;

/** The few C library functions that are more than a system call. */
@SuppressWarnings("restricted")
final class Libc {
  private Libc() {}

  /** A handle that takes memory for the errno and that many longs, and returns a long. */
  static MethodHandle withErrno(String name, int arguments) {
    return function(
        name,
        arguments,
        Linker.Option.firstVariadicArg(1),
        Linker.Option.captureCallState("errno"));
  }

  private static MethodHandle function(String name, int arguments, Linker.Option... options) {
    var parameters = new MemoryLayout[arguments];
    Arrays.fill(parameters, JAVA_LONG);
    var signature = FunctionDescriptor.of(JAVA_LONG, parameters);
    var linker = Linker.nativeLinker();
    return linker.downcallHandle(linker.defaultLookup().findOrThrow(name), signature, options);
  }

  /**
   * Calls a function that takes pointers and integers, and returns one. It links anew, so it is for
   * rare calls.
   */
  static long call(String name, long... arguments) {
    try {
      return (long)
          function(name, arguments.length)
              .invokeWithArguments(Arrays.stream(arguments).boxed().toList());
    } catch (Throwable e) {
      throw new IllegalStateException("cannot call " + name, e);
    }
  }

  static String describe(int errno) {
    return MemorySegment.ofAddress(call("strerror", errno)).reinterpret(1024).getString(0);
  }
}
