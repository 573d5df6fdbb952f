using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Testing;

/// <summary>
/// Finds the tasks that Math.NET starts. Its scheduler is shared by the whole process, so this one runs every task at
/// once, and counts only those of the test that asks.
/// </summary>
internal sealed class MathNetTasks : TaskScheduler
{
    private static readonly AsyncLocal<List<Task>> Started = new();

    public static void AreNotStartedBy(Action work)
    {
        Control.TaskScheduler = new MathNetTasks();
        Started.Value = [];
        work();
        Assert.Empty(Started.Value);

        // The scheduler does see Math.NET's own product.
        var square = Matrix<double>.Build.Dense(100, 100, 1);
        square.Multiply(square);
        Assert.True(Started.Value.Count > 0 || Control.MaxDegreeOfParallelism < 2);
    }

    protected override IEnumerable<Task> GetScheduledTasks() => [];

    protected override void QueueTask(Task task) => TryExecuteTaskInline(task, false);

    protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued)
    {
        Started.Value?.Add(task);
        return TryExecuteTask(task);
    }
}
