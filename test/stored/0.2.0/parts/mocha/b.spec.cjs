it('mocha b', () => {});
