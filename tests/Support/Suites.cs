using System.Reflection;
using Xunit.Abstractions;
using Xunit.Sdk;

namespace UnbiasedCso.Testing;

/// <summary>One case of a test method. A theory has a case for each row.</summary>
internal sealed record TestName(string Suite, string Class, string Method, int Row)
{
    public override string ToString() => FormattableString.Invariant($"{Class}.{Method}#{Row}");
}

/// <summary>Finds xUnit's tests and runs them in this process, one at a time.</summary>
internal sealed class Suites
{
    private readonly Dictionary<string, Dictionary<TestName, IXunitTestCase>> classes = [];

    /// <summary>The tests of a suite, except those that are skipped or long.</summary>
    public IEnumerable<TestName> List(string suite) =>
        from type in Assembly.Load(suite).GetExportedTypes()
        from test in Cases(suite, type.FullName!)
        where test.Value.SkipReason is null && !IsIn(test.Key, "Long")
        select test.Key;

    public bool IsIn(TestName test, string category) =>
        Find(test).Traits.TryGetValue("Category", out var categories) && categories.Contains(category);

    public IXunitTestCase Find(TestName test) => Cases(test.Suite, test.Class)[test];

    public static bool Passes(IXunitTestCase test)
    {
        using var cancellation = new CancellationTokenSource();
        using var listener = new Listener();
        var summary = test.RunAsync(listener, listener, [], new(), cancellation).GetAwaiter().GetResult();
        return summary.Failed == 0 && summary.Total > 0;
    }

    private Dictionary<TestName, IXunitTestCase> Cases(string suite, string type)
    {
        if (classes.TryGetValue(type, out var known))
            return known;
        using var listener = new Listener();
        using var finder = new XunitTestFrameworkDiscoverer(Reflector.Wrap(Assembly.Load(suite)), listener, listener);
        finder.Find(type, includeSourceInformation: false, listener, listener);
        return classes[type] = listener
            .Found()
            .GroupBy(test => test.TestMethod.Method.Name)
            .SelectMany(method => method.Select((test, row) => (new TestName(suite, type, method.Key, row), test)))
            .ToDictionary();
    }

    /// <summary>All that xUnit asks of a runner. It keeps the tests found, and drops all other messages.</summary>
    private sealed class Listener
        : LongLivedMarshalByRefObject,
            IMessageSink,
            IMessageBus,
            ISourceInformationProvider,
            ITestFrameworkDiscoveryOptions
    {
        private readonly List<IXunitTestCase> found = [];
        private readonly TaskCompletionSource finished = new();

        public List<IXunitTestCase> Found()
        {
            finished.Task.Wait();
            return found;
        }

        public bool OnMessage(IMessageSinkMessage message)
        {
            if (message is ITestCaseDiscoveryMessage discovery)
                found.Add((IXunitTestCase)discovery.TestCase);
            if (message is IDiscoveryCompleteMessage)
                finished.SetResult();
            return true;
        }

        public bool QueueMessage(IMessageSinkMessage message) => true;

        public ISourceInformation GetSourceInformation(ITestCase testCase) => new SourceInformation();

        public TValue GetValue<TValue>(string name) => default!;

        public void SetValue<TValue>(string name, TValue value) { }

        public void Dispose() { }
    }
}
