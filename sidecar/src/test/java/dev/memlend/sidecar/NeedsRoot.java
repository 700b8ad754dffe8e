package dev.memlend.sidecar;

import dev.memlend.linux.ThreadCredentials;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ConditionEvaluationResult;
import org.junit.jupiter.api.extension.ExecutionCondition;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.extension.ExtensionContext;

/** For tests that mount and switch users. In CI they run regardless, and so fail. */
@Target(ElementType.TYPE)
@Retention(RetentionPolicy.RUNTIME)
@ExtendWith(NeedsRoot.Condition.class)
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
@Tag("system")
public @interface NeedsRoot {
  final class Condition implements ExecutionCondition {
    @Override
    public ConditionEvaluationResult evaluateExecutionCondition(ExtensionContext context) {
      if (System.getenv("CI") != null
          || (ThreadCredentials.uid() == 0 && Files.exists(Path.of("/dev/fuse")))) {
        return ConditionEvaluationResult.enabled("root, with FUSE");
      }
      System.err.println("SKIPPED " + context.getDisplayName() + ": it needs root and /dev/fuse");
      return ConditionEvaluationResult.disabled("needs root and /dev/fuse");
    }
  }
}
