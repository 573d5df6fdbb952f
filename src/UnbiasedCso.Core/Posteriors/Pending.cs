using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace UnbiasedCso.Core.Posteriors;

/// <summary>
/// The result of an async method that may pause for a <see cref="Lockstep"/>. It is a coroutine: everything runs on the
/// caller's thread, in a fixed order, and an exception goes straight to whoever resumed it.
/// </summary>
[AsyncMethodBuilder(typeof(PendingBuilder<>))]
internal sealed class Pending<T> : INotifyCompletion
{
    private T? result;
    private Action? continuation;

    public bool IsCompleted { get; private set; }

    /// <summary>Resumes the method. It is made when the method first pauses.</summary>
    public Action? Resume { get; set; }

    public Pending<T> GetAwaiter() => this;

    public T GetResult() => IsCompleted ? result! : throw new InvalidOperationException("The method has not ended.");

    public void OnCompleted(Action continuation) => this.continuation = continuation;

    public void Complete(T value)
    {
        (result, IsCompleted) = (value, true);
        continuation?.Invoke();
    }
}

/// <summary>What the compiler needs to build a method that returns a <see cref="Pending{T}"/>.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage(
    "Performance",
    "CA1822",
    Justification = "The compiler fixes the signatures."
)]
internal readonly struct PendingBuilder<T>(Pending<T> task)
{
    public Pending<T> Task => task;

    public static PendingBuilder<T> Create() => new(new());

    public void Start<TMachine>(ref TMachine machine)
        where TMachine : IAsyncStateMachine => machine.MoveNext();

    public void SetResult(T value) => task.Complete(value);

    public void SetException(Exception exception) => ExceptionDispatchInfo.Throw(exception);

    public void AwaitOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : INotifyCompletion
        where TMachine : IAsyncStateMachine =>
        awaiter.OnCompleted(task.Resume ??= ((IAsyncStateMachine)machine).MoveNext);

    public void AwaitUnsafeOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : INotifyCompletion
        where TMachine : IAsyncStateMachine => AwaitOnCompleted(ref awaiter, ref machine);

    public void SetStateMachine(IAsyncStateMachine _) { }
}
