package dev.memlend.files;

import java.io.IOException;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.nio.file.Path;
import java.util.Optional;
import java.util.regex.Pattern;

/** Wraps an attribute view, so that the metadata cache hears of what is set through it. */
final class WatchedViews {
  private static final Pattern CHANGING = Pattern.compile("set.*|write|delete");

  private WatchedViews() {}

  static <V> V of(V view, Class<V> type, Path path) {
    InvocationHandler handler =
        (_, method, arguments) -> {
          Origin.Call<Optional<Object>> call = () -> invoke(view, method, arguments);
          boolean changes = CHANGING.matcher(method.getName()).matches();
          return (changes ? CachedFileSystem.change(call, path) : call.make()).orElse(null);
        };
    return type.cast(Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, handler));
  }

  private static Optional<Object> invoke(Object view, Method method, Object[] arguments)
      throws IOException {
    try {
      return Optional.ofNullable(method.invoke(view, arguments));
    } catch (ReflectiveOperationException e) {
      switch (e.getCause()) {
        case IOException cause -> throw cause;
        case RuntimeException cause -> throw cause;
        case null, default -> throw new IllegalStateException(e);
      }
    }
  }
}
