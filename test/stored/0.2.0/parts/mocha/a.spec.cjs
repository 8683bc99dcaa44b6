it('mocha a', () => {});
