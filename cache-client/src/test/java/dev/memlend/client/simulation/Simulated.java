package dev.memlend.client.simulation;

import java.lang.reflect.Method;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.InvocationInterceptor;
import org.junit.jupiter.api.extension.ReflectiveInvocationContext;
import org.junit.platform.commons.support.ReflectionSupport;

/** Runs each test method in its class's copy that sees the rewritten client. */
final class Simulated implements InvocationInterceptor {
  private static final ClassLoader LOADER = new RewritingLoader();

  @Override
  public void interceptTestMethod(
      Invocation<Void> invocation, ReflectiveInvocationContext<Method> call, ExtensionContext test)
      throws ReflectiveOperationException {
    invocation.skip();
    var copy = LOADER.loadClass(call.getTargetClass().getName());
    var method = call.getExecutable();
    ReflectionSupport.invokeMethod(
        copy.getDeclaredMethod(method.getName(), method.getParameterTypes()),
        ReflectionSupport.newInstance(copy),
        call.getArguments().toArray());
  }

  @Override
  public void interceptTestTemplateMethod(
      Invocation<Void> invocation, ReflectiveInvocationContext<Method> call, ExtensionContext test)
      throws ReflectiveOperationException {
    interceptTestMethod(invocation, call, test);
  }
}
